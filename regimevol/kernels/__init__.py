"""Compiled kernels: arrays in, arrays out, without the GIL.

On x86-64 the hot kernels are built twice. Where the CPU has AVX2 that build goes first on this package's
path, so `from regimevol.kernels import observed` finds it. REGIMEVOL_KERNELS=portable turns that off.
"""

import os

try:
    from regimevol.kernels.cpu import has_avx2
except ImportError as error:
    raise ImportError("regimevol's kernels are not compiled. Run `pip install .` in its folder.") from error

INSTRUCTIONS = "avx2" if has_avx2() and os.environ.get("REGIMEVOL_KERNELS") != "portable" else "portable"
if INSTRUCTIONS == "avx2":
    __path__.insert(0, os.path.join(__path__[0], "avx2"))
