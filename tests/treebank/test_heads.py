import pytest
from nltk.parse import DependencyGraph

from semichart import InputError, Tree
from semichart.treebank import HeadRules, dependencies, lexicalize, read_trees, to_conllu
from tests.data import shared_file
from tests.treebank.samples import PENN, trees_in


@pytest.mark.parametrize(
    ("parent", "children", "head"),
    [
        ("S", "NP VP .", 1),
        ("VP", "VB VBD", 1),  # the order of the list comes before the order of the children
        ("VP", "MD VP", 0),
        ("PP", "IN IN NP", 1),
        ("SBAR", "IN S", 0),
        ("NP", "DT NN NNS", 2),
        ("NP", "DT NNS NN", 2),
        ("NP", "NP POS", 1),
        ("NP", "NP , NP", 0),
        ("NP", "$ CD", 0),
        ("NP", "DT CD JJ", 1),
        ("NP", "DT PRP .", 1),
        ("NP", "NN CC NN", 0),
        ("NP", "NN , CC NN", 0),
        ("PRN", "-LRB- NP -RRB-", 1),
        ("FRAG", "NP PP .", 1),
        ("UNHEARD", ", A B", 1),
        ("UNHEARD", ", .", 0),
    ],
)
def test_collins(parent, children, head):
    assert HeadRules.collins().head_child(parent, children.split()) == head


def test_lexicalizing():
    tree = Tree.from_string("(S (NP-SBJ (DT the) (NN dog)) (VP (VBD saw) (NP (-NONE- *)) it))")
    assert str(lexicalize(tree)) == "(S[saw] (NP[dog] (DT the) (NN dog)) (VP[saw] (VBD saw) it))"
    assert dependencies(tree) == [
        ("the", "DT", 2),
        ("dog", "NN", 3),
        ("saw", "VBD", 0),
        ("it", None, 3),
    ]


def test_nltk_reads_the_conllu():
    text = to_conllu(trees_in(PENN)[0], sent_id=7)
    assert text.startswith("# sent_id = 7\n# text = The dog was seen in the park ( Hyde ) .\n1\t")
    assert text.endswith("\t_\n\n")
    graph = DependencyGraph(text.split("\n", 2)[2], cell_separator="\t", top_relation_label="root")
    assert [graph.nodes[n]["head"] for n in range(1, 12)] == [2, 3, 0, 3, 4, 7, 5, 9, 7, 9, 3]
    assert (graph.root["word"], graph.root["tag"]) == ("was", "VBD")


def test_a_table_of_ones_own(tmp_path):
    (tmp_path / "heads").write_text("# head-final\nA B leftmost y x\n* right\n")
    rules = HeadRules.load(tmp_path / "heads")
    tree = Tree.from_string("(S (A (z a) (x b) (y c)) (C d e))")
    assert [word.head for word in dependencies(tree, rules)] == [2, 5, 2, 5, 0]


def test_bad_input(tmp_path):
    (tmp_path / "heads").write_text("S left VP\nVP up V\n")
    with pytest.raises(InputError, match="heads:2: this is not a head rule"):
        HeadRules.load(tmp_path / "heads")
    with pytest.raises(InputError, match="no words"):
        dependencies(Tree.from_string("(S (-NONE- *))"))


def test_depth_is_no_limit():
    tree = Tree.from_string("(VP (VB go) " * 3000 + ")" * 3000)
    assert [word.head for word in dependencies(tree)] == list(range(3000))
    assert lexicalize(tree).label == "VP[go]"


@pytest.mark.filterwarnings("ignore:no head rule applies to X")
def test_real_trees_give_one_root_and_no_crossing_arcs():
    for tree in read_trees(shared_file("data/gum/dev.mrg")):
        heads = [word.head for word in dependencies(tree)]
        arcs = [sorted(arc) for arc in enumerate(heads, 1)]
        assert heads.count(0) == 1
        assert not any(a < c < b < d for a, b in arcs for c, d in arcs)
