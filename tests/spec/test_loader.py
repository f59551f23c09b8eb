import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import regimevol
from regimevol.errors import SpecError
from regimevol.spec import Spec, load_spec, to_mapping
from regimevol.spec.loader import parse_value
from regimevol.spec.series import SeriesSpec

DATA = "data:\n  gas: {file: gas.csv}\n  temp: {file: temp.csv}\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text, overrides=None, **others):
        for name, content in {"spec": text, **others}.items():
            (tmp_path / f"{name}.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_spec("spec.yaml", overrides)

    return load


def faults(load, *arguments, **others):
    with pytest.raises(SpecError) as caught:
        load(*arguments, **others)
    return str(caught.value).splitlines()


def test_scalars_mean_what_they_say(load):
    spec = load(
        "data:\n  NO: {file: a.csv, column: NO, scale: 1e-4, where: {on: off}}\n  b: {file: b.csv, column: 1.50}\n"
        "seed: 010\nsample: {end: 2019-12-31}\nchecks:\n"
    )
    assert (spec.data["NO"].column, spec.data["NO"].scale, spec.data["NO"].where) == ("NO", 1e-4, {"on": "off"})
    assert (spec.data["b"].column, spec.seed, spec.sample.end) == ("1.50", 10, "2019-12-31")
    assert to_mapping(load_spec(to_mapping(spec, with_defaults=True)), True) == to_mapping(spec, True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spec_saved_on_windows(load, encoding):
    assert load("name: größe\r\nvariance: gjr\r\n".encode(encoding)).name == "größe"


def test_anchors_and_merges(load):
    spec = load("data:\n  a: &a {file: a.csv, scale: 100}\n  b: {<<: *a, file: b.csv}\n")
    assert (spec.data["b"].file, spec.data["b"].scale) == ("b.csv", 100)


def test_all_faults_come_at_once_with_line_key_and_remedy(load):
    text = (
        "data:\n  gas:\n    fiel: gas.csv\n    transform: logreturn\n    scale: .nan\n  temp: {file: t.csv}\n"
        "variance: egarh\nregimes: {kind: bands, by: tmp, edges: [1, x]}\nseed: true\nlag: 1\nname: a\nname: b\n"
    )
    expected = [
        ("spec.yaml:12: name:", "repeated, after line 11"), ("spec.yaml:3: data.gas.fiel:", "`file`"),
        ("spec.yaml:4: data.gas.transform:", "`log_return`"), ("spec.yaml:5: data.gas.scale:", "finite"),
        ("spec.yaml:7: variance:", "`egarch`"), ("spec.yaml:8: regimes.edges, entry 2:", "a number"),
        ("spec.yaml:8: regimes.by:", "`temp`"), ("spec.yaml:9: seed:", "whole number"),
        ("spec.yaml:10: lag:", "under `data.NAME`"),
    ]  # fmt: skip
    for line, (start, remedy) in zip(faults(load, text), expected, strict=True):
        assert line.startswith(start) and remedy in line


def test_a_fault_points_to_where_it_was_written(load):
    found = faults(load, "extends: base.yaml\n", {"sample.lats": 5}, base="\nseed: -1\n")
    assert [line.split(": ")[:2] for line in found] == [["--set", "sample.lats"], ["base.yaml:2", "seed"]]


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{name}: &{name} [{', '.join([f'*{last}'] * 9)}]\n" for last, name in zip("abcdefgh", "bcdefghi", strict=True)
)
BROKEN = {
    "is empty": "# nothing\n",
    "no list of `key: value`": "- a\n",
    "spec.yaml:2: this is not valid YAML": "seed: 1\nregimes: {kind: markov\nname: a\nmean: zero\n",
    "spaces, not tabs": "data:\n\tgas: 1\n",
    "single quotes": "data: {a: {format: {date_format: %d/%m/%Y}}}\n",
    "second document": "seed: 1\n---\nseed: 2\n",
    "tag": "seed: !!python/name:os.getcwd ''\n",
    "not UTF-8": "name: größe\n".encode("cp1252"),
    "no finished anchor": "data: &a {b: *a}\n",
    "aliases expanded": BOMB,
    "nests deeper": "seed: " + "[" * 100_000,
    "longer than the limit": "#" * 1_000_001,
    "limit of 199": DATA + f"regimes: {{kind: bands, by: temp, edges: {list(range(300))}}}\n",
    "limit of 50": "variance: {arch_lags: 1000000}\n",
    "paths × horizon": "forecast: {horizon: 10000, paths: 1000000}\n",
    "no date of the calendar": "sample: {end: 2023-02-29}\n",
    "spec.yaml:1: extends: absent.yaml: there is no such file": "extends: absent.yaml\n",
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_spec_gets_one_message(load, cause):
    [line] = faults(load, BROKEN[cause])
    assert cause in line and line.startswith("spec.yaml")


def test_a_cycle_is_named(load):
    assert "spec.yaml -> b.yaml -> spec.yaml" in faults(load, "extends: b.yaml\n", b="extends: spec.yaml\n")[0]


@pytest.mark.parametrize(
    ("key", "parent", "child", "merged"),
    [
        ("variance", "gjr", "{arch_lags: 2}", "{kind: gjr, arch_lags: 2}"),
        ("variance", "{kind: gjr, arch_lags: 2}", "gjr", "{kind: gjr, arch_lags: 2}"),
        ("variance", "{kind: gjr, arch_lags: 2}", "egarch", "egarch"),
        ("variance", "{arch_lags: 2}", "{kind: gjr}", "gjr"),
        ("variance", "{arch_lags: 2}", "garch", "{arch_lags: 2}"),
        ("mean", "zero", "{ar: 1}", "{constant: false, ar: 1}"),
        ("mean", "{ar: 1}", "constant", "constant"),
        ("regimes", "{kind: bands, by: temp, edges: [1]}", "{count: 3}", "{kind: bands, by: temp, count: 3}"),
        ("regimes", "{kind: bands, by: temp, count: 3}", "{edges: [1]}", "{kind: bands, by: temp, edges: [1]}"),
        ("regimes", "{kind: bands, by: temp, count: 3}", "markov", "markov"),
        ("regimes", "markov", "null", "null"),
    ],
)
def test_extends(load, key, parent, child, merged):
    extended = load(f"extends: base.yaml\n{key}: {child}\n", base=f"{DATA}{key}: {parent}\n")
    assert to_mapping(extended, True) == to_mapping(load(f"{DATA}{key}: {merged}\n"), True)


def test_paths_are_relative_to_the_file_that_names_them(load, tmp_path):
    (tmp_path / "common").mkdir()
    spec = load("extends: common/base.yaml\ndata: {temp: {file: mine.csv}}\n", **{"common/base": DATA + "name: base\n"})
    assert (spec.name, spec.data["gas"].file, spec.data["temp"].file) == ("spec", "common/gas.csv", "mine.csv")


def test_set_keeps_dotted_names_and_withdraws_an_alternative(load):
    overrides = {"regimes.count": 2, "parameters.b.temp": parse_value("1e-3"), "variance.arch_lags": 2}
    spec = load(DATA + "variance: gjr\nregimes: {kind: bands, by: temp, edges: [1]}\n", overrides)
    assert (spec.regimes.edges, spec.parameters, spec.variance.kind) == (None, {"b.temp": 0.001}, "gjr")


def test_the_schema_describes_every_key_and_the_short_forms():
    schema = regimevol.schema()
    blocks = [schema, *schema["$defs"].values()]
    assert all(key["description"] for block in blocks for key in block["properties"].values())
    assert all(block["additionalProperties"] is False for block in blocks)
    assert set(schema["properties"]) == {*Spec.model_fields, "extends"}
    assert "egarch" in schema["properties"]["variance"]["anyOf"][0]["enum"]


WORDS = st.sampled_from([
    *Spec.model_fields, *SeriesSpec.model_fields, "kind", "by", "edges", "count", "bands", "markov", "column", "ar",
    "scenarios", "start", "hours", "extends", "2024-01-31", "3d", "",
])  # fmt: skip
VALUES = st.recursive(
    WORDS | st.none() | st.booleans() | st.integers() | st.floats(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=8,
)


@settings(max_examples=150)
@given(st.dictionaries(WORDS, VALUES, max_size=3), st.lists(WORDS, min_size=1, max_size=3), VALUES)
def test_any_mapping_loads_or_is_refused(raw, path, value):
    try:
        assert isinstance(load_spec(raw, {".".join(path): value}), Spec)
    except SpecError as error:
        assert str(error)


@settings(max_examples=150)
@given(
    st.lists(
        WORDS | st.sampled_from([*"{}[],:-&*!|>%'\"#?\n\t \0", ": ", "<<", "&a ", "*a", "---", "1e9"]), max_size=20
    )
)
def test_any_text_parses_or_is_refused(pieces):
    try:
        assert isinstance(parse_value("".join(pieces)), dict | list | str | float | int | None)
    except SpecError as error:
        assert "--set" in str(error)
