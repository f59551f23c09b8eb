"""The `init` command."""

import os
import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

import numpy as np

from regimevol.arrays import Index
from regimevol.data.calendar import calendar_values
from regimevol.data.resampling import resampled
from regimevol.data.series import Series, is_dated, span_covered
from regimevol.data.suggesting import Choice, Choices, chosen_series, is_weather, suggestions
from regimevol.documents.common import RawSpec, header
from regimevol.documents.init import InitDocument
from regimevol.errors import ConvergenceError, DataError, OutputError
from regimevol.fitting.estimate import estimate
from regimevol.fitting.preparation import spec_and_data
from regimevol.render.init import spec_text
from regimevol.results.fit import FitResult
from regimevol.results.kinds import InitResult
from regimevol.results.store import Out
from regimevol.spec import Overrides, load_spec
from regimevol.spec.flags import with_flags
from regimevol.spec.loader import parse_value, with_key
from regimevol.spec.paths import relocate, relocate_spec
from regimevol.spec.series import SeriesSpec

FEWEST_FOR_AUTO = 250
_OF_THE_VARIANCE = {"variance", "combine", "regimes", "switching", "parameters", "estimation"}


def init(
    file: Out | Sequence[Out],
    *,
    column: str | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    force: bool = False,
) -> InitResult:
    """A commented starter spec for a data file, as `result.text`. It has been fitted once, so it runs as it is.

    `file` may be a list or a pattern. `out` is the spec's path, or a folder for it. `overrides` sets keys of
    the series, such as `column` or `format.decimal`, or of the spec. An existing spec is replaced only with `force`.
    """
    overrides = with_flags("init", overrides, column=column)
    files = [os.fspath(each) for each in ([file] if isinstance(file, str | os.PathLike) else file)]
    named, stem = files[0] if len(files) == 1 else files, _stem(files)
    path = None if out is None else _path(os.fspath(out), stem or "model")
    if path and os.path.lexists(path) and not force:
        raise OutputError(f"{path} exists already. Choose another place with `--out`, or replace it with `--force`.")
    given, others = _split(overrides or {})
    load_spec({"data": {"series": {**given, "file": named}}})
    choices, series = chosen_series({**given, "file": named})
    folder = os.path.dirname(path or "") or "."
    moved = [relocate(each, ".", folder) for each in files]
    own = {"file": moved if moved[1:] else moved[0], **given}
    choices = {key: Choice(value, "") for key, value in own.items()} | choices
    text, fit = _first_that_fits(_series_name(series), choices, series, others, folder)
    if path:
        _write(path, text)
    name, sample = Path(path).stem if path else stem, span_covered(fit._data.index)
    document: InitDocument = {**header("init"), "name": name, "path": path, "text": text, "sample": sample}
    if not name:
        del document["name"]
    return InitResult(document, fit)


def _stem(files: list[str]) -> str:
    """Of several files, what their names share, or else their folder's."""
    names = [Path(file).name for file in files]
    endings = r"(\.(csv|tsv|txt|dat|xls[xmb]?|ods|gz|bz2|xz|zip))+$"
    if len(files) == 1 and os.path.lexists(os.path.expanduser(files[0])):
        return re.sub(endings, "", names[0], flags=re.I).strip(". _")
    letters = zip(*names, strict=False)
    shared = re.split(r"[*?\[]", "".join(each[0] for each in takewhile(lambda each: len(set(each)) == 1, letters)))[0]
    folder = Path(files[0]).parent.name if files else ""
    return re.sub(r"[-_. \d]+$", "", re.sub(endings, "", shared, flags=re.I)).strip(". _") or re.sub(
        r"[*?\[\].]", "", folder
    )


def _path(out: str, stem: str) -> str:
    return out if out.lower().endswith((".yaml", ".yml")) else os.path.normpath(os.path.join(out, f"{stem}.yaml"))


def _split(overrides: Overrides) -> tuple[RawSpec, RawSpec]:
    """The series' keys, with or without `data.NAME.` before them, and the others."""
    series: RawSpec = {}
    others: RawSpec = {}
    for key, value in overrides.items():
        key = re.sub(r"^data\.[^.]+\.", "", key)
        if key.partition(".")[0] in SeriesSpec.model_fields:
            series = with_key(series, key, value)
        else:
            others = with_key(others, key, value)
    return series, others


def _series_name(series: Series) -> str:
    name = str(series.source["column"]).lower()
    return name if re.fullmatch(r"[a-z]\w{1,15}", name, re.ASCII) and name not in ("null", "true", "false") else "price"


def _first_that_fits(
    name: str, choices: Choices, series: Series, others: RawSpec, folder: str
) -> tuple[str, FitResult]:
    keys = SeriesSpec.model_validate({key: choice.value for key, choice in choices.items()})
    modelled = resampled(series, keys.resample)
    if len(modelled.values) < 3:
        raise DataError(
            f"{series.source['file']}: it has {len(modelled.values)} values, too few for a model. Use a longer file."
        )
    errors = []
    # Keys that shape the variance were written for one family, not for a mixture.
    mixes = len(modelled.values) >= FEWEST_FOR_AUTO and not (is_weather(series, keys) or _OF_THE_VARIANCE & set(others))
    plain = suggestions(series, modelled, keys, "transform" in choices)
    for transform, model in ((own, each) for own, usual in plain for each in [*[_auto(usual)] * mixes, usual]):
        every = choices | {key: choice for key, choice in transform.items() if key not in choices}
        text = spec_text(name, every, model, relocate_spec(others, ".", folder), _max_age(modelled.index))
        try:
            return text, estimate(*spec_and_data(relocate_spec(parse_value(text), folder, "."), None, None))
        except (DataError, ConvergenceError) as error:
            errors.append(error)
    raise type(errors[0])(f"{errors[0]} No spec was written; `--column` chooses another column.")


def _auto(model: Choices) -> Choices:
    """It brings its own heavy tails."""
    variance = Choice("auto", "the best forecasts that we know; or garch, gjr, egarch, with `distribution: t`")
    return {**{key: own for key, own in model.items() if key != "distribution"}, "variance": variance}


def _max_age(index: Index) -> str | None:
    """What a file of this rhythm meets when it is up to date."""
    if not is_dated(index):
        return None
    days = float(np.median(np.diff(index) / np.timedelta64(1, "D")))
    if days > 1:
        # A period may be dated by its first day, and be published after its last.
        return f"{round(2.2 * days)}d"
    return "1d" if calendar_values(index, "weekend").mean() > 0.2 else "1bd"


def _write(path: str, text: str) -> None:
    partial = f"{path}.{os.getpid()}.part"
    try:
        os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
        try:
            Path(partial).write_text(text, encoding="utf-8")
            os.replace(partial, path)
        finally:
            Path(partial).unlink(missing_ok=True)
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {error.strerror}. Choose another place with `--out`.") from None
