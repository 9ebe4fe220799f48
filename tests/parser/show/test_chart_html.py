from xml.etree import ElementTree

import pytest

from semichart import CKYParser, Forest, Grammar, Rule, Terminal
from semichart.semiring import Counting, Entropy, KBest, Viterbi
from tests.data import ROOT

pytestmark = pytest.mark.usefixtures("interpreted")

TELESCOPE = Grammar.load(ROOT / "examples/telescope.pcfg")
SENTENCE = "she saw stars with stars"


def cells(html, first_end=1):
    """For each span, its lines of text and how dark it is."""
    found = {}
    for start, row in enumerate(ElementTree.fromstring(html)[1:]):
        own = [cell for cell in row.findall("td") if not cell.get("colspan")]
        for end, cell in enumerate(own, start + first_end):
            lines = ["".join(line.itertext()) for line in cell.iter("div")]
            found[start, end] = lines, 255 - int(cell.get("style")[-6:-4], 16)
    return found


def test_cells_are_shaded_by_marginal():
    forest = cells(Forest(TELESCOPE, SENTENCE).to_html())
    chart = cells(CKYParser(TELESCOPE, Counting()).chart(SENTENCE).to_html())
    spans = [(0, 5), (1, 3), (2, 5), (0, 3)]
    assert [forest[span][0] for span in spans] == [["S 1"], ["VP 0.6"], ["NP 0.4"], []]
    assert [chart[span][0] for span in spans] == [["S 2"], ["VP 1"], ["NP 1"], ["S 1"]]
    for table in forest, chart:
        shades = [table[span][1] / table[0, 5][1] for span in spans]
        assert shades == pytest.approx([1, 0.6, 0.4, 0], abs=0.01)


def test_empty_spans_and_crowded_cells():
    text = "S -> E (A | B | C | D | F)\nE -> ε\n" + "\n".join(f"{x} -> 'a'" for x in "ABCDF")
    table = cells(Forest(Grammar.from_string(text), "a").to_html(), first_end=0)
    assert (table[0, 0][0], table[0, 1][0][0], len(table[0, 1][0])) == (["E 1"], "S 1", 6)


def test_hostile_words_and_labels_stay_text():
    words = ["<b>&", "[red]", "\x1b[31m"]
    grammar = Grammar([Rule("<i>", map(Terminal, words))])
    chart = CKYParser(grammar, Viterbi()).chart(words)
    tables = chart.to_html(), Forest(grammar, words).to_html()
    for text in [str(chart), *("".join(ElementTree.fromstring(t).itertext()) for t in tables)]:
        assert all(shown in text for shown in ["<b>&", "[red]", r"\x1b[31m", "<i> 1"])


@pytest.mark.parametrize("text", ["S -> 'a' 'a'\nA -> 'a'", "S -> S | A\nA -> 'a'"])
def test_a_chart_with_no_marginals_is_not_shaded(text):
    table = cells(CKYParser(Grammar.from_string(text), Entropy()).chart("a")._repr_html_())
    assert ("A 0" in table[0, 1][0], table[0, 1][1]) == (True, 0)


def test_what_a_notebook_shows():
    forest = Forest(TELESCOPE, SENTENCE)
    assert forest.best()._repr_svg_() == forest.best().tree.to_svg()
    assert forest.best().tree.to_svg() in forest._repr_html_()
    assert forest.to_html() in forest._repr_html_()
    assert "&lt;comets&gt;" in Forest(TELESCOPE, "she saw <comets>")._repr_html_()
    assert KBest(1).one[0]._repr_svg_() is None
    assert Forest(TELESCOPE, "she " * 61)._repr_html_() is None
    assert CKYParser(TELESCOPE, Viterbi()).chart("comets " * 61)._repr_html_() is None
