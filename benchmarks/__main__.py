"""Runs the benchmarks that are named, or all, and prints a Markdown table."""

import os
import pkgutil
import sys
from importlib import import_module


def main() -> None:
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[variable] = "1"
    found = [module.name for module in pkgutil.iter_modules([os.path.dirname(__file__)])]
    print("| work | measured | median ratio | quartiles | target | |\n|---|---|---|---|---|---|")
    for name in sys.argv[1:] or [name for name in found if name not in ("harness", "__main__")]:
        for row in import_module(f"benchmarks.{name}").rows():
            print(row, flush=True)


if __name__ == "__main__":
    main()
