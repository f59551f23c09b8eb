"""What `changepoint` says about one series: the whole-sample test, the breaks, and the segments between them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from regimevol.analysis import description
from regimevol.analysis.breaks.bootstrap import Spread, bootstrap_p_value, bootstrap_statistics
from regimevol.analysis.breaks.icss import Icss
from regimevol.analysis.breaks.pelt import default_penalty, pelt
from regimevol.analysis.breaks.statistics import Break, bridge_tail, critical_value, squares_of, strongest_break
from regimevol.analysis.correlogram import AUTOCORRELATED
from regimevol.analysis.diagnostics import LAGS, LEVEL, autocorrelations, ljung_box, skewness_and_kurtosis
from regimevol.analysis.plain_garch import SHORTEST, fit_plain_garch
from regimevol.analysis.tails import normal_tail
from regimevol.arrays import Floats, Index
from regimevol.data.series import stamp
from regimevol.documents.changepoint import DatedBreak, Segment, SegmentCorrelation, WholeSampleTest
from regimevol.documents.hypotheses import rejects
from regimevol.errors import Notice
from regimevol.spec.commands.changepoint import Changepoint

ASSUMPTION_LEVEL = 0.01
INTEGRATED = 0.9995


def whole_sample(
    x: Floats, index: Index, keys: Changepoint, seed: int, notices: list[Notice], spread: Spread | None = None
) -> WholeSampleTest:
    strongest = strongest_break(squares_of(x), keys.test, keys.shortest)
    found: WholeSampleTest = {
        **dated(strongest, index),
        "critical_value": critical_value(keys.level),
        "p_value": bridge_tail(strongest.statistic),
        "bootstrap_p_value": None,
        "bootstrap": None,
    }
    if not keys.bootstrap:
        return found
    if (garch := fit_plain_garch(x)) is None:
        cause = f"needs {SHORTEST} observations" if len(x) < SHORTEST else "reached no optimum"
        notices.append(Notice("no_bootstrap", f"There is no bootstrap p-value: the break-free GARCH {cause}."))
        return found
    if (1 + keys.bootstrap) * keys.level < 1:
        message = f"With {keys.bootstrap} draws no p-value can reach {keys.level:g}. Raise `changepoint.bootstrap`."
        notices.append(Notice("few_draws", message))
    drawn = bootstrap_statistics(garch, keys.test, keys.shortest, keys.bootstrap, seed, spread)
    found["bootstrap_p_value"] = bootstrap_p_value(strongest.statistic, drawn)
    found["bootstrap"] = {"draws": keys.bootstrap, "seed": seed, "alpha": garch.alpha, "beta": garch.beta}
    return found


def penalty_of(keys: Changepoint, n: int) -> float:
    return keys.penalty or default_penalty(n)


def find_breaks(x: Floats, keys: Changepoint, notices: list[Notice]) -> list[Break]:
    if keys.method == "pelt":
        return pelt(squares_of(x), penalty_of(keys, len(x)), keys.shortest, keys.max_breaks)
    icss = Icss(squares_of(x), keys.test, critical_value(keys.level), keys.shortest)
    breaks = icss.search(keys.max_breaks)
    if not icss.settled:
        message = (
            "The search's final pass went round in a cycle, and was stopped. Each break is significant between "
            "its neighbours, but some dates are uncertain. Try a larger `min_segment`, or `method: pelt`."
        )
        notices.append(Notice("search_cycled", message))
    return breaks


def dated(found: Break, index: Index) -> DatedBreak:
    return {"index": found.position, "date": stamp(index[found.position]), "statistic": found.statistic}


def spans(breaks: list[Break], n: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise([0, *(each.position for each in breaks), n])]


def segment(x: Floats, index: Index, lags: int = LAGS) -> Segment:
    varies = x.min() < x.max()
    skewness, kurtosis = skewness_and_kurtosis(x) if varies else (None, None)
    return {
        "start": stamp(index[0]),
        "end": stamp(index[-1]),
        "n": len(x),
        "mean": float(x.mean()),
        "volatility": float(x.std(ddof=1)) if varies else 0.0 if len(x) > 1 else None,
        "skewness": skewness,
        "kurtosis": kurtosis,
        "ljung_box": _correlation(x, lags),
        "mcleod_li": _correlation((x - x.mean()) ** 2, lags) if varies else None,
    }


def _correlation(x: Floats, lags: int) -> SegmentCorrelation | None:
    """Within the limits of `describe`, so that both give a segment the same Q."""
    if len(x) < description.SHORTEST or description.is_constant(x):
        return None
    z, lags = (x - x.mean()) / x.std(), min(lags, len(x) // 5)
    return {**ljung_box(z, lags), "autocorrelation": float(autocorrelations(z, lags)[-1])}


def is_significant(whole: WholeSampleTest, level: float) -> bool:
    """The bootstrap decides where there is one, since it alone allows for persistent volatility."""
    drawn = whole["bootstrap_p_value"]
    return (whole["p_value"] if drawn is None else drawn) <= level


def verdict(whole: WholeSampleTest, level: float, break_count: int) -> str:
    drawn, changes = whole["bootstrap_p_value"], is_significant(whole, level)
    marked = f"The search marks {break_count} break{'s' * (break_count > 1)}"
    undated = " The search, within its limits, dates none." * (changes and not break_count)
    if drawn is None:
        outcome = "finds a break" if changes else "finds no break"
        lead = f"{marked}, but the" if break_count and not changes else "The"
        return (
            f"{lead} whole-sample test {outcome} at the {100 * level:g}% level (p = {whole['p_value']:.3g}). Without "
            f"the bootstrap, persistent volatility can pass for a break.{undated}"
        )
    evidence = f"(bootstrap p = {drawn:.3g}, against a level of {level:g})"
    if changes:
        caution = ""
        if (garch := whole["bootstrap"]) and garch["alpha"] + garch["beta"] > INTEGRATED:
            caution = " That GARCH is held at a persistence of 1, so one without a finite variance is not ruled out."
        return (
            f"The variance has a break: a GARCH without breaks seldom gives so large a statistic {evidence}.{caution}"
            f"{undated}"
        )
    cause = f"a GARCH without breaks can give so large a statistic {evidence}"
    if break_count:
        return f"{marked}, which may be chance: {cause}. Treat the segments as a description, not as proof."
    return f"There is no evidence of a break: {cause}."


def doubts(x: Floats, keys: Changepoint, segments: list[Segment], reverts: bool = False) -> Iterator[Notice]:
    """A series that `reverts` is rightly modelled as a level."""
    if constant := [each for each in segments if each["volatility"] == 0]:
        listed = ", ".join(f"{each['start']} to {each['end']}" for each in constant[:5]) + ", ..." * (len(constant) > 5)
        message = f"The series is constant from {listed}, as stale prices make it. Check the data there."
        yield Notice("constant_segment", message)
    if abs(correlation := autocorrelations(x, 1)[0]) > AUTOCORRELATED:
        message = (
            f"The series' autocorrelation is {correlation:.2f}, and only its mean is taken out, so a move in its "
            "level counts as variance. "
        )
        message += (
            "These breaks are in the price's spread, not in the model's shocks."
            if reverts
            else "Test its returns or changes, with `transform`."
        )
        yield Notice("autocorrelated", message)
    if keys.method == "icss" and keys.test == "kappa2":
        return
    clustered, heavy = _departures(x)
    needs_normal = keys.method == "pelt" or keys.test == "inclan_tiao"
    faults = ["volatility clusters"] * clustered + ["the tails are heavy"] * (heavy and needs_normal)
    if faults:
        name, remedy = str(keys.test), "Use `test: kappa2`."
        if keys.method == "pelt":
            name, remedy = "pelt", "Raise `penalty` or `min_segment`, or use `method: icss`."
        message = (
            f"`{name}` assumes independent{' normal' * needs_normal} data, but here {' and '.join(faults)}, so it "
            f"finds breaks where there are none. {remedy}"
        )
        yield Notice("assumption_violated", message)


def _departures(x: Floats) -> tuple[bool, bool]:
    """Whether volatility clusters, and whether the tails are heavy.

    A true break would give both signs, so each of kappa2's segments is first brought to the same variance.
    """
    squares = squares_of(x)
    for rows in spans(Icss(squares, "kappa2", critical_value(LEVEL)).search(), len(x)):
        squares[rows] /= squares[rows].mean() or 1
    lags = min(LAGS, len(x) // 5)
    # Ranks keep one spike from hiding the clustering.
    ranks = np.unique(squares, return_inverse=True)[1].astype(float)
    clustered = any(rejects(ljung_box(each, lags), ASSUMPTION_LEVEL / 2) for each in (squares, ranks))
    heavy = normal_tail(float(np.mean(squares**2) - 3) / (24 / len(x)) ** 0.5) < ASSUMPTION_LEVEL
    return clustered, heavy
