import shutil

import pytest
import yaml

from regimevol.render import figures
from tests.support import returns_of, shipped


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing is most of a report's time."""
    monkeypatch.setattr(figures, "catalogue", list)


@pytest.fixture
def only(monkeypatch):
    """Narrows the catalogue to the named figures."""

    def narrow(*names):
        chosen = [each for each in figures.catalogue() if each[0] in names]
        monkeypatch.setattr(figures, "catalogue", lambda: chosen)

    return narrow


@pytest.fixture
def write_spec(tmp_path, monkeypatch):
    """In a working directory that has its own copy of the data."""
    monkeypatch.chdir(tmp_path)
    for file in ("wti.csv", "chicago_temperature.csv"):
        shutil.copy(shipped(file), file)

    def write(name="oil", **keys):
        data = {"wti": returns_of("wti.csv"), "temp": {"file": "chicago_temperature.csv"}}
        spec = {"data": data, "sample": {"start": "2012-01-01"}, "forecast": {"paths": 1000}, **keys}
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(spec, sort_keys=False))
        return f"{name}.yaml"

    return write
