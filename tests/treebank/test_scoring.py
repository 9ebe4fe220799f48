import io
import random
from itertools import pairwise

import pytest

from semichart import InputError, Tree
from semichart.treebank import Mismatch, read_pairs, score
from tests.treebank.samples import PENN, trees_in

GOLD = """\
(TOP (S (NP-SBJ (D a) (N b)) (VP (V c) (PRT (RP d)) (NP (-NONE- *)) (PP (P e) (NP (N f)))) (. .)))
(TOP (S (NP (NP (N a))) (, ,) (VP (V b) (NP (N c) (N d))) (X (: ;))))
(TOP (S (NP (N a) (N b)) (VP (V c) (NP (N d) (N e)))))
"""
PREDICTED = """\
(TOP (S (NP (D a) (N b)) (VP (V c) (ADVP (RP d)) (PP (P e) (NP (N f) (. .))))))
(TOP (S (NP (N a) (, ,)) (VP (VP (V b) (NP (N c))) (V d)) (: ;)))
(TOP (S (N a) (X (X (N b) (V c)) (N d)) (NP (N e))))
"""


def score_text(gold, predicted, **options):
    return score(*read_pairs(io.BytesIO(gold.encode()), io.BytesIO(predicted.encode())), **options)


def test_the_figures_are_those_that_evalb_prints():
    result = score_text(GOLD, PREDICTED)
    assert (result.matched_brackets, result.gold_brackets, result.predicted_brackets) == (
        10,
        15,
        15,
    )
    printed = dict.fromkeys(["recall", "precision", "f1"], 66.67)
    printed |= {"exact_match": 33.33, "average_crossing": 1, "no_crossing": 33.33}
    printed |= {"tagging_accuracy": 93.33}
    assert {name: round(result.as_dict()[name], 2) for name in printed} == printed


@pytest.mark.parametrize("missing", ["", "(())", "()"])
@pytest.mark.parametrize("at", range(3))
def test_a_missing_parse_counts_against_recall_alone(missing, at):
    lines = GOLD.splitlines()
    lines[at] = missing
    result = score_text(GOLD, "\n".join(lines) + "\n\n")
    assert (result.missing, result.precision) == (1, 100)
    assert result.recall == pytest.approx(100 * (15 - [6, 5, 4][at]) / 15)
    assert result.exact_match == pytest.approx(200 / 3)


def test_empty_lines_between_enough_trees_are_layout():
    assert score_text(PENN, "\n" + PENN).f1 == 100


def test_other_words_are_reported_and_count_against_recall():
    result = score_text(GOLD, GOLD.replace("(N e)", "(N E)"))
    reason = "word 5 is 'e' in the gold tree and 'E' in the prediction"
    assert result.mismatched == (Mismatch(3, reason),)
    assert (result.matched_brackets, result.gold_brackets) == (11, 15)


def test_a_different_number_of_trees_is_refused():
    with pytest.raises(InputError, match="gold trees is 3, but of predictions 2"):
        score_text(GOLD, "\n".join(GOLD.splitlines()[:2]))


@pytest.mark.parametrize(
    "predicted",
    [
        "(ROOT (S (NP (L \\() (N a)) (VP (V b)) (. .)))",
        "(S (NP (L -LRB-) (N a)) (VP (V b) (N .)))",
        "( (S (NP (L -LRB-) (N a)) (VP (V b))))",
    ],
)
def test_roots_spellings_and_punctuation_make_no_difference(predicted):
    result = score_text("(TOP (S (NP (L -LRB-) (N a)) (VP (V b)) (. .)))", predicted)
    assert (result.f1, result.gold_brackets, result.tagging_accuracy) == (100, 3, 100)


def test_length_counts_punctuation_but_not_traces():
    assert [score_text(GOLD, GOLD, max_length=n).sentences for n in (4, 5, 6, 7)] == [0, 1, 2, 3]


def test_other_punctuation_tags():
    gold, predicted = trees_in("(S (A (N a)) (PU !))\n(S (A (N a) (PU !)))")
    assert score([gold], [predicted]).f1 == 50
    assert score([gold], [predicted], punctuation=["PU"]).f1 == 100


def test_words_without_tags():
    gold, predicted = map(Tree.from_string, ["(S (NP a b) (VP c d))", "(S (NP a b) c d)"])
    result = score([gold, gold], [predicted, None])
    assert (result.matched_brackets, result.gold_brackets, result.words) == (2, 6, 4)


@pytest.mark.parametrize(
    ("predicted", "brackets", "tags"),
    [
        ("(TOP (S (S1 (NP (N a) (N b))) (VP (PRT c))))", 4, 3),
        ("(TOP (S (TOP (NP (N a) (N b))) (VP (PRT c))))", 3, 3),
        ("(TOP (S (, (NP (N a) (N b))) (VP (PRT c))))", 3, 3),
        ("(TOP (S (NP (N a) (V b)) (VP (ADVP c))))", 3, 2),
    ],
)
def test_odd_labels_count_as_they_do_in_evalb(predicted, brackets, tags):
    result = score_text("(TOP (S (NP (N a) (N b)) (VP (PRT c))))", predicted)
    assert (result.matched_brackets, result.predicted_brackets) == (3, brackets)
    assert result.correct_tags == tags


def test_no_tags_no_tagging_accuracy():
    result = score_text(*["(S (NP the cat) (VP slept well))"] * 2)
    assert result.as_dict()["tagging_accuracy"] is None
    assert str(result).endswith("no tags")
    assert f"{result.tagging_accuracy:.2f}" == "nan"


def test_crossing_brackets_are_those_of_the_definition():
    rng = random.Random(0)

    def tree(size):
        if size == 1 and rng.random() < 0.8:
            return Tree("T", ["w"])
        cuts = sorted({0, size, *rng.choices(range(size), k=2)})
        return Tree(rng.choice("AB"), [tree(b - a) for a, b in pairwise(cuts)])

    for size in range(2, 14):
        for _ in range(15):
            gold, guess = tree(size), tree(size)
            crossing = sum(
                any(a < i < b < j or i < a < j < b for _, a, b in gold.spans())
                for _, i, j in guess.spans()
            )
            assert score([gold], [guess]).crossing_brackets == crossing
