"""Series that are made of other series: which those are, and the rules between them."""

from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter

from regimevol.errors import suggestion
from regimevol.spec.limits import MAX_FORMULA_DEPTH
from regimevol.spec.root import Spec

Faults = Iterator[tuple[str, str]]


def with_parts(spec: Spec, names: Iterable[str]) -> list[str]:
    """Those series, and then all that their prices are made of, each once."""
    found = [name for name in dict.fromkeys(names) if name in spec.data]
    for name in found:
        found.extend(part for part in spec.data[name].parts if part in spec.data and part not in found)
    return found


def needed_series(spec: Spec) -> list[str]:
    """All that must be read to fit the model."""
    return with_parts(spec, (*spec.targets, *spec.companions))


def faults_of_parts(spec: Spec) -> Faults:
    if (
        spec.for_each
        and spec.for_each.varies_columns
        and (each := spec.data.get(spec.for_each.series))
        and each.formula
    ):
        yield "for_each.series", f"`{spec.for_each.series}` is a formula, and has no columns. Name one of its parts."
    graph = {name: series.parts for name, series in spec.data.items() if series.parts}
    for name, parts in graph.items():
        for part, key in parts.items():
            if part not in spec.data:
                others = [other for other in spec.data if other != name]
                yield f"data.{name}.{key}", f"there is no series `{part}` under `data`. {suggestion(part, others)}"
    depths: dict[str, int] = {}
    try:
        for name in TopologicalSorter(graph).static_order():
            depths[name] = max((depths[part] + 1 for part in graph.get(name, ())), default=0)
            if depths[name] > MAX_FORMULA_DEPTH:
                yield f"data.{name}", f"its parts nest deeper than the limit of {MAX_FORMULA_DEPTH}. Merge formulas."
                return
    except CycleError as error:
        cycle = error.args[1][::-1]
        cause = f"`{cycle[0]}` would be made of itself: {' -> '.join(cycle)}. Remove one of these references."
        yield f"data.{cycle[0]}.{graph[cycle[0]][cycle[1]]}", cause
        return
    yield from _rolled_levels(spec)


def _rolled_levels(spec: Spec) -> Faults:
    """Only where the model takes the levels: a part or a rate hands its rolls on, whatever its transform."""
    for name in (*spec.targets, *spec.companions):
        if (series := spec.data.get(name)) is None or series.is_change:
            continue
        if rolled := next((each for each in with_parts(spec, [name]) if spec.data[each].roll), None):
            whose = "`roll`" if rolled == name else f"the `roll` of its part `{rolled}`"
            cause = (
                f"{whose} leaves out returns, and `{series.transform}` gives levels, which keep the jump between "
                "contracts. Use a transform such as `log_return` or `diff`, or remove `roll`."
            )
            yield f"data.{name}.transform", cause
