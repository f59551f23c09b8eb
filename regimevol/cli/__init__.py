"""Flags in, text or JSON out, errors to exit codes. Only this package prints or exits."""

import os
import sys

from regimevol.cli.process import Stopped, catch_signals, prepare_streams, stopped_message


def main() -> None:
    # Before numpy loads: BLAS threads only slow our small matrices, and would make results depend on the CPU count.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    prepare_streams()
    try:
        catch_signals()
        from regimevol.cli.app import build_app

        build_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="regimevol")
    except Stopped as stop:
        from regimevol.cli.output import complain

        complain(stopped_message(stop.number))
        sys.exit(128 + stop.number)
