import gzip
import random

import pytest

from semichart import InputError, Tree
from semichart.treebank import clean, read_trees, tagged_words
from tests.treebank.samples import PENN, TOY, trees_in


def test_a_penn_file_is_read_and_cleaned():
    first, second = trees_in(PENN)
    assert first.children[0].children[0].label == "NP-SBJ-1"
    assert str(clean(first)) == (
        "( (S (NP (DT The) (NN dog)) (VP (VBD was) (VP (VBN seen) (PP (IN in) (NP (DT the) "
        "(NN park) (PRN (-LRB- -LRB-) (NP (NNP Hyde)) (-RRB- -RRB-)))))) (. .)))"
    )
    assert str(second) == "( (INTJ (UH Yes)) (. !))"
    assert tagged_words(first)[3:5] == [("seen", "VBN"), ("in", "IN")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(A x)(B y) (C z)", ["(A x)", "(B y)", "(C z)"]),
        ("(A\n\n x) (B\ny)", ["(A x)", "(B y)"]),
        ("<DOC>\n<S ID=1>\n(A x)\n</S>\nFile 2 (release 3)\n(B y) # no", ["(A x)", "(B y)"]),
        ("# text = (a (b\n(A x)\n( END_OF_TEXT_UNIT )\n()", ["(A x)"]),
        ("(S\n(S x)\n(S #)\n(*\n*))", ["(S (S x) (S #) (* *))"]),
        ("(A (L \\() (R \\)))\n(B y)", ["(A (L \\() (R \\)))", "(B y)"]),
        ("(A (SYM \\)\n  (N 1\\/2))\n(B y)", ["(A (SYM \\\\) (N 1\\/2))", "(B y)"]),
    ],
)
def test_layouts(text, expected):
    assert [str(tree) for tree in trees_in(text)] == expected


@pytest.mark.parametrize(
    ("written", "cleaned", "with_functions"),
    [
        ("(NP-SBJ-1 (N x))", "(NP (N x))", "(NP-SBJ (N x))"),
        ("(PP=2 (N-GEN x) (-LRB- y))", "(PP (N-GEN x) (-LRB- y))", "(PP (N-GEN x) (-LRB- y))"),
        ("(S (NP-SBJ-1 she) ran)", "(S (NP she) ran)", "(S (NP-SBJ she) ran)"),
        ("(S (X (-NONE- 0) (S (-NONE- *))) (-- x))", "(S (-- x))", "(S (-- x))"),
        ("(S (-NONE- *))", "(S)", "(S)"),
    ],
)
def test_cleaning(written, cleaned, with_functions):
    tree = Tree.from_string(written)
    assert str(clean(tree)) == cleaned
    assert str(clean(tree, keep_function_tags=True)) == with_functions


@pytest.mark.parametrize(
    ("text", "line", "reason"),
    [
        ("(A x)\n\n(B (C y)\n(A x)", 3, "never closed"),
        ("(A x)\n( (B y)\n( (C z)))", 2, "never closed"),
        ("(A x)\n(B\n  (C y)))\n(A x)", 3, "closes nothing"),
        ("(A x)\nB (C y))\n(A x)", 2, "outside any tree"),
        ("(A x)\n7 (B (C y))", 2, "outside any tree"),
        ("(A x) y)", 1, "outside any tree"),
        ("(A x)\n(A (L () (N x) (R )))", 2, "empty ()"),
    ],
)
def test_a_broken_tree_is_reported_with_its_place(tmp_path, text, line, reason):
    (tmp_path / "bad.mrg").write_text(text)
    with pytest.raises(InputError) as caught:
        list(read_trees(tmp_path))
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "bad.mrg"), line)
    assert reason in caught.value.reason


def test_no_bracket_can_be_lost_unnoticed():
    for text in (PENN[PENN.index("( (S") :], TOY):
        for at in (at for at, character in enumerate(text) if character in "()"):
            with pytest.raises(InputError):
                trees_in(text[:at] + text[at + 1 :])


def test_a_folder_is_read_in_order_without_its_notes(tmp_path):
    (tmp_path / "00").mkdir()
    (tmp_path / "00/b.mrg.gz").write_bytes(gzip.compress(b"(B y)"))
    (tmp_path / "00/a.mrg").write_text("(A é)\r\n", "utf-16")
    (tmp_path / "01.mrg").write_text("(C z)")
    for name in ("README.txt", "LICENSE", ".DS_Store", "01.mrg~"):
        (tmp_path / name).write_text("(not a tree")
    assert [tree.label for tree in read_trees(tmp_path)] == ["A", "B", "C"]


def test_a_file_of_sentences_is_refused():
    with pytest.raises(InputError, match="no trees"):
        trees_in("the dog barks\n")


def test_depth_is_no_limit():
    (tree,) = trees_in("(A-1\n" * 5000 + "x" + ")" * 5000)
    assert clean(tree).spans() == [("A", 0, 1)] * 5000


@pytest.mark.filterwarnings("ignore::semichart.InputWarning")
def test_damaged_files_raise_only_our_error():
    rng, outcomes = random.Random(0), set()
    for _ in range(500):
        text = list(PENN)
        for _ in range(rng.randint(1, 4)):
            text[rng.randrange(len(text))] = rng.choice("()\\\n #*x")
        try:
            outcomes.add(bool(trees_in("".join(text))))
        except InputError as error:
            outcomes.add(False)
            assert 1 <= error.line <= text.count("\n") + 1
    assert outcomes == {True, False}
