"""Blocks as text and as HTML. The page is drawn from blocks, so the text's 80 columns leave no trace in it."""

import html
import re

from hypothesis import given
from hypothesis import strategies as st

import regimevol
from regimevol.render.document import Bullets, Facts, Heading, Illustration, Paragraph, Tabular, Title, Verbatim
from regimevol.render.html import draw_html
from regimevol.render.text import WIDTH, draw_text
from tests.support import wti_returns

WORDS = st.lists(st.text("abc<&0.-", min_size=1, max_size=11).map("x{}".format), min_size=1, max_size=3).map(" ".join)
GRIDS = st.integers(2, 9).flatmap(lambda n: st.lists(st.lists(WORDS, min_size=n, max_size=n), min_size=2, max_size=5))


def inside(tag, page):
    return re.findall(rf"<{tag}\b[^>]*>(.*?)</{tag}>", str(page), re.DOTALL)


def texts(tag, page):
    return [html.unescape(re.sub("<[^>]*>", "", each)) for each in inside(tag, page)]


def tables(page):
    return [[texts("t[hd]", row) for row in inside("tr", table)] for table in inside("table", page)]


@given(GRIDS)
def test_a_table_loses_no_cell_however_wide(rows):
    table = Tabular(rows[0], rows[1:])
    text = draw_text([table])
    assert max(map(len, text.splitlines())) <= WIDTH
    as_text = [[re.split("  +", line) for line in part.splitlines()] for part in text.split("\n\n")]
    for parts in (as_text, tables(draw_html([table], {}))):
        for at, row in enumerate(rows):
            assert {part[at][0] for part in parts} == {row[0]}
            assert [cell for part in parts for cell in part[at][1:]] == row[1:]


@given(st.lists(WORDS, min_size=1, max_size=9).map(" ".join))
def test_prose_reaches_the_page_whole_and_escaped(text):
    page = draw_html([Heading(text), Facts([(text, text)]), Paragraph(text), Bullets([text]), Verbatim(text)], {})
    assert all(texts(tag, page) == [text] for tag in ("h3", "dt", "dd", "p", "li", "pre"))


def test_blank_lines_set_blocks_apart_and_an_empty_block_leaves_none():
    facts = Facts([("Seed", 0), ("Left out", None), ("Next", Verbatim("x " * 50))])
    blocks = [Title("A", "lead"), Paragraph(""), Heading("B"), facts, Illustration("f", "t", "c"), Title("C")]
    assert draw_text(blocks) == f"A\n=\nlead\n\nB\n-\nSeed  0\nNext  {'x ' * 50}\n\n\nC\n="


def test_a_blocks_kind_does_not_depend_on_how_its_text_looks():
    blocks = [Tabular(["Brent", "wti"], [["a", "123"]]), Paragraph("- 1 is low"), Facts([("95% interval", "wide")])]
    page = draw_html(blocks, {})
    assert tables(page) == [[["Brent", "wti"], ["a", "123"]]]
    assert (texts("p", page), texts("dt", page)) == (["- 1 is low"], ["95% interval"])


def test_two_spaces_in_a_name_make_no_column_and_no_fact(write_spec, no_figures):
    names = ["north sea  1", "north sea  2"]
    page = regimevol.report([write_spec(names[0]), write_spec(names[1], variance="gjr")]).html
    [criteria] = [table for table in tables(page) if "AIC" in table[0]]
    assert [row[:2] for row in criteria] == [["model", "regimes"], [names[0], "1"], [names[1], "1"]]
    assert f"AIC is lowest for {names[1]}, and BIC for {names[1]}." in texts("p", page)


def test_a_table_that_the_text_splits_is_whole_on_the_page(write_spec, no_figures):
    report = regimevol.report(write_spec(regimes={"kind": "bands", "by": "temp", "count": 3}))
    assert not re.search("share.*long-run sd", report.text)
    [regimes] = [table for table in tables(report.html) if "long-run sd" in table[0]]
    assert regimes[0] == ["", "regime", "n", "share", "persistence", "half-life", "mean sd", "long-run sd"]
    assert '<th class="l">regime</th><th>n</th>' in report.html


def test_a_description_is_one_paragraph(write_spec, no_figures):
    page = regimevol.report(write_spec(description="Front month:\tsee `roll`\n- and <b>more</b>")).html
    assert "<p>Front month: see <code>roll</code> - and &lt;b&gt;more&lt;/b&gt;</p>" in page


def test_each_regimes_matrices_have_a_heading(no_figures):
    data = {name: wti_returns().to_numpy()[at : at + 400] for name, at in (("gas", 0), ("oil", 500))}
    regimes = {"kind": "periodic", "pattern": [1, 2]}
    spec = {"target": list(data), "regimes": regimes, "switching": ["correlation"], "forecast": {"paths": 1000}}
    page = regimevol.report(spec, data=data).html
    assert texts("h4", page) == ["In every regime", "Regime 1: regime 1", "Regime 2: regime 2"]
