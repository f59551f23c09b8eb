"""The manual's notebook, in a real kernel."""

import nbformat
from nbclient import NotebookClient

from tests.support import ROOT


def test_the_example_runs_and_shows_tables_and_figures(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.read(ROOT / "docs/example.ipynb", as_version=4)
    # pandas 2.2.0 prints a notice of its own when it is first imported.
    notebook.cells.insert(0, nbformat.v4.new_code_cell("import pandas"))
    NotebookClient(notebook, timeout=200, resources={"metadata": {"path": ROOT / "docs"}}).execute()
    outputs = [cell.outputs for cell in notebook.cells[1:] if cell.cell_type == "code"]
    assert [len(each) for each in outputs] == [1] * 6
    fit, volatility, days, ahead, fan, backtest = (each[0].data for each in outputs)
    assert "<td" in fit["text/html"] and fit["text/plain"].startswith("<regimevol fit of oil: GJR")
    assert "image/png" in volatility and "image/png" in fan
    assert "1991-01-18" in days["text/plain"] and "pnl.VaR.0.01" in ahead["text/html"]
    assert "Traffic light" in backtest["text/html"]
