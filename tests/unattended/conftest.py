import pytest

from tests.unattended.nights import write_prices, write_spec


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """The working directory, with prices.csv and gas.yaml."""
    monkeypatch.chdir(tmp_path)
    write_prices("prices.csv")
    write_spec("gas.yaml")
    return tmp_path
