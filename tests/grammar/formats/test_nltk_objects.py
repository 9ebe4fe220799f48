import pytest

from semichart import Forest, Grammar, GrammarError, Tree

nltk = pytest.importorskip("nltk")

TEXT = """
S -> NP VP [1.0]
VP -> 'saw' NP [0.7] | VP PP [0.3]
NP -> NP PP [0.2] | 'she' [0.4] | 'stars' [0.3] | 'a' 'telescope' [0.1]
PP -> 'with' NP [1.0]
"""


def test_a_pcfg_goes_both_ways_and_parses_the_same():
    theirs, ours = nltk.PCFG.fromstring(TEXT), Grammar.from_string(TEXT)
    assert Grammar.from_nltk(theirs) == ours
    assert (ours.to_nltk().start(), ours.to_nltk().productions()) == (
        theirs.start(),
        theirs.productions(),
    )
    words = ["she", "saw", "stars", "with", "a", "telescope"]
    (their_best,) = nltk.ViterbiParser(ours.to_nltk()).parse(words)
    best = Forest(ours, words).best()
    assert Tree.from_nltk(their_best) == best.tree
    assert their_best.prob() == pytest.approx(best.prob)
    assert best.tree.to_nltk() == nltk.Tree.convert(their_best)


def test_a_cfg_keeps_its_start_and_its_empty_rules():
    theirs = nltk.CFG.fromstring("%start S\nA -> 'A' | \nS -> A S | 'b'")
    again = Grammar.from_nltk(theirs).to_nltk()
    assert type(again) is nltk.CFG
    assert (again.start(), again.productions()) == (theirs.start(), theirs.productions())


def test_what_cannot_be_converted_is_refused():
    uneven = Grammar.from_string("S -> a [3] | b [1]")
    with pytest.raises(GrammarError, match="sum to one"):
        uneven.to_nltk()
    assert type(uneven.to_nltk(weighted=False)) is nltk.CFG
    with pytest.raises(GrammarError, match="regular rule"):
        Grammar.from_string("S -> a+").to_nltk()
    with pytest.raises(GrammarError, match="feature"):
        Grammar.from_nltk(nltk.grammar.FeatureGrammar.fromstring("S[N=sg] -> 'a'"))
    with pytest.raises(TypeError):
        Grammar.from_nltk("S -> 'a'")
    with pytest.raises(TypeError):
        Tree.from_nltk(nltk.Tree("S", [1]))


def test_deep_trees_awkward_leaves_and_chunks():
    tree = Tree("S", ["g(y)", Tree("Gap"), "New York"])
    for _ in range(3000):
        tree = Tree("S", [tree])
    assert Tree.from_nltk(tree.to_nltk()) == tree
    assert str(Tree.from_nltk(nltk.Tree("NP", [("cats", "NNS")]))) == "(NP (NNS cats))"
