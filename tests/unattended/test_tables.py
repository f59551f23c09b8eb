import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regimevol.results.tables import Written, csv_chunks


def cells(column):
    return b"".join(csv_chunks(lambda: [{"x": column}])).decode().split("\n")[1:-1]


def hard_floats():
    random = np.random.default_rng(0)
    powers = np.concatenate([2.0 ** np.arange(-60, 70), [float(f"1e{k}") for k in range(-15, 24)]])
    return {
        "any bits": random.integers(0, 0x7FF0 << 48, 5_000).view(float),
        "usual sizes": random.standard_normal(100_000) * 10.0 ** random.integers(-12, 18, 100_000),
        "few digits": random.integers(-(10**6), 10**6, 30_000) / 10.0 ** random.integers(0, 14, 30_000),
        "ties": random.integers(1, 2**53, 30_000)
        // 2 ** random.integers(0, 50, 30_000)
        / 2.0 ** np.tile(range(60), 500),
        "edges": np.concatenate([powers, np.nextafter(powers, 0), np.nextafter(powers, np.inf), [0.0, -0.0, 5e-324]]),
    }


@pytest.mark.parametrize(("kind", "values"), hard_floats().items(), ids=list(hard_floats()))
def test_floats_are_written_as_python_writes_them(kind, values):
    assert cells(values) == list(map(repr, values.tolist()))


@given(st.lists(st.floats(), min_size=1))
def test_any_float_round_trips_or_is_empty(values):
    assert cells(np.array(values)) == [repr(value) if np.isfinite(value) else "" for value in values]


def test_integers_and_dates():
    integers = np.array([0, 9, 10, -1, 99, 100, -(2**63), 2**63 - 1])
    assert cells(integers) == list(map(str, integers.tolist()))
    days = np.concatenate([np.arange(-719162, 2932897, 97), np.arange(-26_000, 48_000), [2932896]]).astype("M8[D]")
    assert cells(days) == [day.isoformat() for day in days.tolist()]
    assert cells(np.array(["2024-03-31T02:00"], dtype="M8[s]")) == ["2024-03-31T02:00:00"]


def test_text_is_quoted_and_cannot_be_a_formula():
    assert cells(['a,"b"', "=1+1", None, True, 1.5, "é"]) == ['"a,""b"""', "'=1+1", "", "true", "1.5", "é"]


def test_columns_of_different_lengths_are_refused():
    with pytest.raises(ValueError, match="length"):
        list(csv_chunks(lambda: [{"a": np.zeros(3), "b": np.zeros(2)}]))


def test_a_written_table_reads_back_exactly():
    columns = {"date": np.arange(50).astype("M8[D]"), "x": np.random.default_rng(1).standard_normal(100)[::2]}
    [back] = Written.of(lambda: [columns])()
    assert all((back[name] == columns[name]).all() for name in columns)
