from typing import Any

from regimevol.arrays import Floats, Regimes

def advance(
    layout: Any,
    tables: Floats,
    transitions: Floats,
    recursion: int,
    feedback: bool,
    known_means: Floats,
    intercepts: Floats,
    scales: Floats | None,
    chances: Floats,
    uniforms: Floats,
    z: Floats,
    history: Floats,
    beliefs: Floats,
    kept: Floats,
    joints: Regimes,
    values: Floats,
) -> tuple[Floats, Floats, Regimes]: ...
