"""How often the default search reaches the best known optimum of each hidden-regime reference, over ten seeds."""

import sys

import regimevol
from regimevol.errors import ConvergenceError
from tests.hidden.references import SEARCHES
from tests.support import REFERENCE_DATA, ROOT

SEEDS = 10


def main() -> None:
    print("| fit | to reach | seeds that reached it | starts | of which at the optimum |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or SEARCHES:
        file, keys, model, loglik = SEARCHES[name]
        path = (ROOT / "data" if file == "wti.csv" else REFERENCE_DATA) / file
        if not path.exists():
            print(f"| {name} | skipped: {file} is not available | | | |")
            continue
        searches, reached = [], 0
        for seed in range(SEEDS):
            try:
                result = regimevol.fit({"data": {"y": {"file": str(path), **keys}}, **model, "seed": seed})
            except ConvergenceError:
                continue
            reached += result.loglik >= loglik and all(each.code != "collapsed_state" for each in result.warnings)
            searches.append(result.search)
        spans = [[each[key] for each in searches] or [0] for key in ("starts", "reached_best")]
        shown = " | ".join(f"{min(span)} to {max(span)}" for span in spans)
        print(f"| {name} | {loglik} | {reached} of {SEEDS} | {shown} |", flush=True)


if __name__ == "__main__":
    main()
