"""Draws the README's figure. Run it as `python docs/figure.py`."""

from pathlib import Path

import regimevol

DOCS = Path(__file__).parent

if __name__ == "__main__":
    report = regimevol.report(DOCS.parent / "specs" / "wti_temperature.yaml")
    (DOCS / "wti_temperature.png").write_bytes(report.images["figures/volatility.png"])
