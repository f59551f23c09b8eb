"""The YAML that we write reads back equal, and hints point to the right block."""

import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

from regimevol.cli.options import overrides
from regimevol.errors import SpecError
from regimevol.render.init import spec_text
from regimevol.spec import load_spec
from regimevol.spec.loader import parse_value
from regimevol.spec.writing import yaml_text

TRAPS = ["08", "1e3", "1_000", "NO", "~", "null", "<<", ".5", "-.INF", "2024-01-31", "a: b", "a #b", " a", "\x85😀", ""]
TEXTS = st.sampled_from(TRAPS) | st.text(max_size=8) | st.text("0189.eE+-_:x", max_size=5)
SCALARS = TEXTS | st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False)
# Under these keys a spec holds only text.
KEYS = TEXTS.filter(lambda key: key not in ("name", "file", "column", "columns", "date", "by", "target", "series"))
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=8)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.dictionaries(KEYS, VALUES, max_size=4), st.sampled_from([10, 100]))
@example({"format": {"sheet": "08"}, "where": dict(zip(TRAPS, TRAPS, strict=True)), "a": [1e-7, 1e22, *TRAPS]}, 100)
def test_a_spec_reads_back_equal(mapping, width):
    text = yaml_text(mapping, width)
    assert parse_value(text) == mapping
    assert yaml.safe_load(text) == mapping


@settings(max_examples=100, deadline=None, derandomize=True)
@given(TEXTS, TEXTS, st.dictionaries(KEYS, SCALARS, max_size=3), TEXTS)
def test_a_starter_spec_reads_back_equal(name, column, where, why):
    text = spec_text(name, {"column": (column, why), "where": (where, why)}, {}, {}, max_age="1bd")
    assert parse_value(text)["data"] == {name: {"column": column, "where": where}}


def test_names_keep_their_spelling_by_hand_and_under_set():
    assert parse_value("format: {sheet: 08, header_row: 08}") == {"format": {"sheet": "08", "header_row": 8}}
    given = overrides(["data.a.format.sheet=08", "data.b.format.sheet=8", "data.a.column=1.50", "data.a.scale=1.50"])
    assert list(given.values()) == ["08", 8, "1.50", 1.5]


@pytest.mark.parametrize(
    ("key", "hint"),
    [
        ("mean.holidays", "Choose from: .*seasonal"),
        ("data.a.resample.step", "Choose from: every"),
        ("variance.horizon", "Choose from: kind"),
        ("holidays", "belongs under `forecast`"),
        ("variance.ar", "belongs under `mean`"),
        ("data.a.hours", "belongs under `data.NAME.resample`"),
    ],
)
def test_a_misplaced_key_gets_no_hint_to_an_unrelated_block(key, hint):
    with pytest.raises(SpecError, match=hint):
        load_spec({"data": {"a": {"file": "a.csv"}}}, {key: 1})
