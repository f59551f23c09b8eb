import pytest

from regimevol.data.reader import read_series
from regimevol.errors import DataError
from regimevol.spec.series import SeriesSpec


@pytest.fixture
def read(tmp_path):
    """Reads a series from a file of this content."""

    def read(content, as_labels=False, **keys):
        path = tmp_path / "prices.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series("price", SeriesSpec(file=str(path), **keys), as_labels)

    return read


@pytest.fixture
def refusal(read):
    """The message with which such a file is refused."""

    def refusal(content, **keys):
        with pytest.raises(DataError) as caught:
            read(content, **keys)
        assert "prices.csv" in str(caught.value)
        return str(caught.value)

    return refusal
