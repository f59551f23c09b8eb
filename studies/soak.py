"""Kills refits at random moments, and looks at what each leaves in the result folder.

Each run is forked from a warm process, so that no kill is wasted on imports. The kill is a timer's signal with no
handler: the system ends the process on the spot, as with SIGKILL, and a timer can aim at microseconds. A third of the
kills fall anywhere in the run, a third in the writing, and a third in the renaming.
"""

import json
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import regimevol
from regimevol.results import store
from regimevol.results.history import read_history
from regimevol.results.reading import read_stored
from regimevol.workflows.fit import storing

FILES = ("fit.json", "parameters.csv", "fitted.csv")
PHASES = {"run": (regimevol, "fit"), "writing": (storing, "store"), "renaming": (store, "commit")}
PRICES = Path(__file__).parents[1] / "data" / "wti.csv"
NIGHTS = ("1990-12-27", "1990-12-28", "1990-12-31")


def refit_until(out: Path, night: str) -> None:
    series = {"file": str(out / "wti.csv"), "transform": "log_return"}
    regimevol.fit({"name": "wti", "data": {"wti": series}, "sample": {"end": night}}, out=out)


def forked(out: Path, night: str, phase: str, delay: float | None) -> float | None:
    """Kills the run `delay` seconds into the phase. Returns how long the phase took, or None if the run died."""
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        try:
            module, name = PHASES[phase]
            setattr(module, name, _armed(getattr(module, name), delay, writer))
            refit_until(out, night)
            os._exit(0)
        finally:
            os._exit(1)
    os.close(writer)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    with os.fdopen(reader) as pipe:
        if status not in (0, -signal.SIGALRM):
            raise RuntimeError(f"a run that followed a kill ended with {status}")
        return float(pipe.read()) if status == 0 else None


def _armed(function: Callable[..., Any], delay: float | None, report: int) -> Callable[..., Any]:
    def call(*arguments: Any, **keywords: Any) -> Any:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_REAL, max(delay, 1e-6) if delay is not None else 0)
        start = time.perf_counter()
        value = function(*arguments, **keywords)
        os.write(report, str(time.perf_counter() - start).encode())
        return value

    return call


def on_disk(folder: Path) -> dict[str, bytes]:
    return {name: (folder / name).read_bytes() for name in FILES}


def verdict(folder: Path, before: dict[str, bytes], after: dict[str, bytes], runs_recorded: int) -> str:
    """`before` and `after` are the bytes of runs that nobody killed."""
    try:
        raw, stored = on_disk(folder), read_stored(str(folder), "fit")
    except (OSError, regimevol.RegimevolError):
        return "UNREADABLE"
    read = (stored.document, stored.files["parameters.csv"], stored.files["fitted.csv"])
    whole = [(json.loads(each["fit.json"]), each["parameters.csv"], each["fitted.csv"]) for each in (before, after)]
    if read not in whole:
        return "SILENTLY MIXED"
    if len(read_history(str(folder))) < runs_recorded:
        return "HISTORY LOST"
    if raw in (before, after):
        return "the earlier result" if raw == before else "the new result"
    return "between two renames: the earlier result is read"


def soak(out: Path, kills: int, seed: int = 0) -> Counter[str]:
    chance, folder, found = random.Random(seed), out / "wti", Counter[str]()
    (out / "wti.csv").write_text("".join(PRICES.read_text().splitlines(keepends=True)[:1400]))
    versions = {}
    for night in NIGHTS:
        refit_until(out, night)
        versions[night] = on_disk(folder)
    spans = {phase: min(forked(out, NIGHTS[turn], phase, None) or 0 for turn in range(3)) for phase in PHASES}
    while (done := found.total()) < kills:
        current = read_stored(str(folder), "fit").document["sample"]["end"]
        night, phase = chance.choice([each for each in NIGHTS if each != current]), list(PHASES)[done % 3]
        recorded = len(read_history(str(folder)))
        if forked(out, night, phase, chance.uniform(0, 1.2 * spans[phase])) is not None:
            continue
        outcome = verdict(folder, versions[current], versions[night], recorded)
        # Most kills meet what the last one left. After the others, a whole run must leave a clean folder.
        if chance.random() < 0.25 or outcome.isupper():
            refit_until(out, night)
            if on_disk(folder) != versions[night] or set(os.listdir(folder)) != {*FILES, "history.jsonl"}:
                outcome = "NOT CLEARED"
            # Reading a long history would take most of the study's time.
            if recorded > 50:
                (folder / "history.jsonl").unlink()
        found[outcome] += 1
    return found


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        found = soak(Path(out), int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
    print("| what the kill left | kills |\n|---|---|")
    for outcome, count in found.most_common():
        print(f"| {outcome} | {count} |")
    failures = sum(count for outcome, count in found.items() if outcome.isupper())
    print(f"| unreadable, silently mixed, or not cleared by the next run | {failures} |")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
