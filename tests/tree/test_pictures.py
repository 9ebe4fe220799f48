import random
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from semichart import Tree
from tests.data import ROOT

TEXT = "{http://www.w3.org/2000/svg}text"
HOSTILE = ["<b>&", "[red]", "]]>", "\"'", "&amp;", "</text><script>"]


def random_tree(rng, names, depth=4):
    children = [
        random_tree(rng, names, depth - 1) if depth and rng.random() < 0.6 else next(names)
        for _ in range(rng.randint(1, 3))
    ]
    return Tree(next(names), children)


def random_trees():
    rng = random.Random(0)
    names = (f"{'n' * rng.choice([0, 1, 12])}{number}" for number in range(10**6))
    return [random_tree(rng, names) for _ in range(30)]


def read_drawing(lines, row, column):
    """Follow the lines down from a place in a drawing, and give the tree that they show."""
    while lines[row][column] == "│":
        row += 1
    line = lines[row]
    text = line[line.rfind(" ", 0, column) + 1 :].split()[0]
    if row + 1 == len(lines):
        return text
    bar, columns = lines[row + 1], [column]
    if bar[column] != "│":
        span = range(bar.rindex("┌", 0, column), bar.index("┐", column) + 1)
        columns = [at for at in span if bar[at] in "┌┬┼┐"]
    return Tree(text, [read_drawing(lines, row + 2, at) for at in columns])


def test_a_drawing_can_be_read_back():
    for tree in random_trees():
        lines = tree.draw().splitlines()
        column = lines[0].index(tree.label) + (len(tree.label) - 1) // 2
        assert read_drawing(lines, 0, column) == tree


def test_wide_and_combining_characters_line_up():
    def drawing(*words):
        return Tree("S", [Tree("N", [word]) for word in words]).draw().splitlines()

    plain, wide = drawing("abcd", "e", "fg", "hi"), drawing("日本", "e\u0301", "\u1112\u1161", "hi")
    assert wide[:-1] == plain[:-1]
    assert wide[-1] == "日本  e\u0301  \u1112\u1161  hi"


def test_an_empty_constituent():
    assert Tree("E").draw() == "E\n│\nε"


def test_hostile_words_stay_text():
    tree = Tree("<i>", [*HOSTILE, "\x1b[31m", "a\nb\x00\ud800\u202e"])
    shown = [*HOSTILE, r"\x1b[31m", r"a\nb\x00\ud800\u202e"]
    assert tree.draw().splitlines()[-1].split() == shown
    svg = ElementTree.fromstring(tree.to_svg())
    assert [text.text for text in svg.iter(TEXT)] == ["<i>", *shown]


def test_no_text_of_an_svg_overlaps_or_leaves_the_picture():
    for tree in random_trees():
        svg, rows = ElementTree.fromstring(tree.to_svg()), {}
        for text in svg.iter(TEXT):
            middle, half = int(text.get("x")), len(text.text) * 0.61 * int(svg.get("font-size")) / 2
            rows.setdefault(int(text.get("y")), []).append(
                (middle - half, middle + half, text.text)
            )
        assert [text for _, _, text in sorted(rows[max(rows)])] == tree.leaves()
        assert sum(map(len, rows.values())) == len(tree.leaves()) + len(tree.spans())
        for row in map(sorted, rows.values()):
            assert 0 <= row[0][0] < row[-1][1] <= int(svg.get("width")) - 24
            assert all(a[1] < b[0] for a, b in pairwise(row))


@pytest.mark.parametrize(("depth", "in_notebook"), [(3, True), (20_000, False)])
def test_any_depth(depth, in_notebook):
    tree = Tree.from_string("(S " * depth + "a" + ")" * depth)
    assert tree.draw() == "S\n│\n" * depth + "a"
    assert tree.to_svg().count("<text") == depth + 1
    assert tree._repr_svg_() == (tree.to_svg() if in_notebook else None)


def test_the_picture_in_the_docs_is_current():
    tree = Tree.from_string("(S (NP she) (VP (VP saw (NP stars)) (PP with (NP a telescope))))")
    assert (ROOT / "docs/tree.svg").read_text("utf-8") == tree.to_svg() + "\n"
