"""Flags in, text or JSON out, errors to exit codes. Only this package prints or exits."""

import os


def main() -> None:
    # Before numpy loads: BLAS threads only slow our small matrices, and would make results depend on the CPU count.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    from regimevol.cli.app import build_app

    build_app()(prog_name="regimevol")
