"""Builds the Cython kernels: once for any CPU and, on x86-64 Linux and macOS, once more for AVX2."""

import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("regimevol/kernels")
GENERATED = Path("build/generated")
MSVC = sys.platform == "win32"
# None of these changes a result, as -ffast-math would; they only let loops vectorise.
FLAGS = ["/O2"] if MSVC else ["-O3", "-g0", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math"]
AVX2_FLAGS = ["-mavx2", "-mfma"]
# A kernel whose source has this line gets the second build.
AVX2_MARK = "# build: avx2"
# Cython's own support code is most of each module, so it is compiled once, into this one.
SHARED = "regimevol.kernels._support"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
    "binding": False,
}


def extension(name: str, source: Path, flags: list[str], depends: list[str]) -> Extension:
    return Extension(name, [str(source)], include_dirs=[str(KERNELS)], extra_compile_args=flags, depends=depends)


def avx2_twin(portable: Extension) -> Extension:
    """The same generated C under another file name, so that its object file is its own."""
    stem = portable.name.rpartition(".")[2]
    source = Path(portable.sources[0])
    twin = source.with_name(f"{stem}_avx2.c")
    if not twin.exists():
        twin.write_text(f'#include "{source.name}"\n')
    depends = [*portable.depends, str(source)]
    return extension(f"regimevol.kernels.avx2.{stem}", twin, FLAGS + AVX2_FLAGS, depends)


def extensions() -> list[Extension]:
    sources = sorted(KERNELS.glob("*.pyx"))
    headers = [str(header) for header in KERNELS.glob("*.h")]
    portable = cythonize(
        [
            *(extension(f"regimevol.kernels.{source.stem}", source, FLAGS, headers) for source in sources),
            extension(SHARED, GENERATED / "_support.c", FLAGS, []),
        ],
        shared_utility_qualified_name=SHARED,
        nthreads=(os.cpu_count() or 1) if sys.platform == "linux" else 0,
        build_dir=str(GENERATED),
        compiler_directives=DIRECTIVES,
    )
    # The target counts, not this CPU: a universal build on a Mac also compiles for arm64, which has no such flags.
    # Windows is `amd64`, and is left out because cpu.pyx cannot detect AVX2 under MSVC.
    if not sysconfig.get_platform().endswith("x86_64"):
        return portable
    marked = {source.stem for source in sources if AVX2_MARK in source.read_text(encoding="utf-8")}
    twins = [avx2_twin(each) for each in portable if each.name.rpartition(".")[2] in marked]
    # The largest first, so that no core is left alone with one at the end.
    return twins + sorted(portable, key=lambda each: -os.path.getsize(each.sources[0]))


setup(ext_modules=extensions(), options={"build_ext": {"parallel": os.cpu_count()}})
