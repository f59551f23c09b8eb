"""What every kind of worker does with a task, and how it reports on it."""

from collections.abc import Callable, Iterable
from typing import Any

from regimevol.errors import RegimevolError


class WorkerLost(RegimevolError):
    """A task's worker died under it, and did so again when the task was repeated."""

    def __init__(self, message: str = "", attempt: Any = None) -> None:
        cause = (
            "its worker died, and again when it was repeated. Most likely the memory ran out: use fewer workers, "
            "or give them more. Otherwise it is a bug in regimevol; please report it."
        )
        super().__init__(message or cause, attempt)


class Raised:
    """A task's exception, told apart from one that a task returns."""

    def __init__(self, error: Exception) -> None:
        self.error = error


def answered(function: Callable[[Any], Any], task: Any) -> Any:
    try:
        return Raised(task) if isinstance(task, Exception) else function(task)
    except Exception as error:
        return Raised(error)


def pickled_answer(payload: bytes, buffers: Iterable[bytes] = ()) -> bytes:
    """What a worker does with a task. Whatever goes wrong goes back as the answer."""
    import pickle
    import traceback

    answer = answered(lambda _: answered(*pickle.loads(payload, buffers=buffers)), None)
    if isinstance(answer, Raised) and not isinstance(answer.error, RegimevolError):
        answer.error.add_note("On the worker:\n" + "".join(traceback.format_exception(answer.error)))
    try:
        content = pickle.dumps(answer, protocol=5)
        if isinstance(answer, Raised):
            pickle.loads(content)
    except Exception as error:
        cause = answer.error if isinstance(answer, Raised) else error
        return pickle.dumps(Raised(RuntimeError(f"a worker's answer could not be sent: {cause!r}")))
    return content
