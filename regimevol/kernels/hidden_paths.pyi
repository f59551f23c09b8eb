from collections.abc import Mapping

from regimevol.arrays import Floats, Regimes

def advance(
    at: Mapping[str, int],
    cells: Floats,
    ar: Regimes,
    known: Floats,
    chances: Floats,
    uniforms: Floats,
    z: Floats,
    history: Floats,
    beliefs: Floats,
    joints: Regimes,
    values: Floats,
) -> tuple[Floats, Floats, Regimes]: ...
