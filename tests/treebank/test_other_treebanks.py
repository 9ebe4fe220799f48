"""Treebanks that are broken here and there, or that follow other conventions than Penn's."""

import io
import random
import warnings

import pytest

from semichart import InputError, InputWarning, Tree
from semichart.treebank import clean, dependencies, induce, read_pairs, read_trees
from tests.treebank.samples import PENN, TOY, trees_in

pytestmark = pytest.mark.filterwarnings("error")

HISTORICAL = (
    "( (CODE <P_1>))\n\n( (IP-MAT (CODE {COM:torn}) (NP-SBJ *pro*) (VBD had) (NUM 0)\n"
    "    (CP (C 0) (NP *T*-1)) (. .))\n  (ID story,1.1))"
)
LEMMAS = "(S (sn (da La el) (nc gata gato)) (gv (vm duerme dormir)) (sn.e *0*) (Fp . .))"


def read(text, **options):
    return [str(clean(tree)) for tree in read_trees(io.BytesIO(text.encode()), **options)]


@pytest.mark.parametrize(
    ("text", "cleaned"),
    [
        (HISTORICAL, "( (IP (VBD had) (NUM 0) (. .)))"),
        ("(TOP (IP (NP-SBJ *speaker*) (VB go)) (ID 1_tale))", "(TOP (IP (VB go)))"),
        ("( (IP (NP *speaker+pro*) (VB go)) (ID 2_tale))", "( (IP (VB go)))"),
        ("( (CODE (SYM SpeakerB1) (. .)) )\n\n( (INTJ (UH Yes)) )", "( (INTJ (UH Yes)))"),
        (
            "( (META (ID-LOCAL a,.1) (URL u)) (S (n Owls (lemma owl)) (p .)))",
            "( (S (n Owls) (p .)))",
        ),
        ("(S (name Ann Lee (lemma Ann Lee)) (v ran (lemma run)))", "(S (name Ann Lee) (v ran))"),
        (LEMMAS, "(S (sn (da La) (nc gata)) (gv (vm duerme)) (Fp .))"),
        ("(fcl (n Gatos) (,) (adv sempre) (.))", "(fcl (n Gatos) (, ,) (adv sempre) (. .))"),
        ("( (NP (DET##lem=le|g=m## Le) (NC##_## chat)))", "( (NP (DET Le) (NC chat)))"),
        ("(S (VP (V 1=is) (J 2=rich)) (N 0=Ann))", "(S (N Ann) (VP (V is) (J rich)))"),
    ],
)
def test_a_convention_is_detected(text, cleaned):
    assert read(text) == [cleaned]
    assert list(read_trees(io.BytesIO(text.encode()), conventions=()))[-1] == Tree.from_string(
        text.split("\n\n")[-1]
    )


@pytest.mark.parametrize(
    "text",
    [
        "(Assign (ID x) (EQ =) (Product (ID y) (OP *) (ID z)))",
        "(ROOT (ID x_1) (Rest (EQ =) (ID y)))",
        "( (S (META (N sic)) (lemma x)))",
        "(Sum (Const 0) (Card 0) (WORD 0))",
        "(S (NP the cat) (VP slept well))",
        "(S (NP she) (VP saw (NP some stars)))",
        "(S (UH *sigh*) (SYM *) (CD 0) (Gap) (N 1=2) (CODE blue))",
        "( (S (NP (-NONE- *T*-1)) (NFP *) (V go)))",
    ],
)
def test_what_only_resembles_one_is_read_as_written(text):
    assert trees_in(text) == [Tree.from_string(text)]


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        ("(S (V go) (ID tale.1))", "ids", "go"),
        ("(ROOT (ID x_1) (EQ =) (NUM 3))", "ids", "= 3"),
        ("(S (V type) (CODE <b>))", "ids", "type"),
        ("(S (NP-SBJ *speaker*) (V go))", "traces", "go"),
        ("(S (C 0) (V go))", "traces", "go"),
        ("(S (V went go) (N home home))", "lemmas", "went home"),
        ("(S (V go) (,) (, ;))", "punctuation", "go , ;"),
        ("(S (V 7=go) (N 3=we))", "indices", "we go"),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, name, words):
    with pytest.warns(InputWarning, match=f"line 2: .*--conventions {name}"):
        assert trees_in("\n" + text) == [Tree.from_string(text)]
    (tree,) = read(text, conventions=[name])
    assert Tree.from_string(tree).leaves() == words.split()


def test_a_phrase_with_a_gap_is_split():
    with pytest.warns(InputWarning, match="gap"):
        trees = read("(S (VP (VB 0=Is) (JJ 2=rich)) (NP 1=Ann))")
    assert trees == ["(S (VP (VB Is)) (NP Ann) (VP (JJ rich)))"]


@pytest.mark.parametrize("skip_broken", [False, True])
@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("# text = Cats (nap)\n1\tCats\tcat\tNOUN\t_\t_\t2\tnsubj\t_\t_\n2\t(\t(\tPUNCT", "CoNLL"),
        ("1\tCats\tcat\tNOUN\t_\t_\t0\troot\t_\t_\n", "CoNLL"),
        ('<?xml version="1.0"?>\n<s><t word="("/></s>', "XML"),
        ("ID=1\n(<T S[dcl] 1 2> (<L NP NNS NNS Cats NP>) (<L S\\NP VB VB nap S\\NP>) )", "CCGbank"),
        ("#BOS 1\nCats\tNN\t--\tSB\t500\n#EOS 1", "NeGra"),
        ("[S [NP cats] [VP nap]]", "square brackets"),
        ("S -> NP VP", "a grammar"),
    ],
)
def test_another_format_is_named(text, kind, skip_broken):
    with pytest.raises(InputError, match=f"looks like .*{kind}"):
        read(text, skip_broken=skip_broken)


def test_another_format_in_a_folder_is_passed_over_with_a_warning(tmp_path):
    (tmp_path / "a.mrg").write_text(TOY)
    (tmp_path / "a.xml").write_text("<corpus></corpus>")
    with pytest.warns(InputWarning, match=r"a\.xml: this looks like XML"):
        assert list(read_trees(tmp_path)) == trees_in(TOY)


@pytest.mark.parametrize("layout", [str, lambda line: line.replace(" (VP", "\n   (VP")])
@pytest.mark.parametrize("indent", ["", "  "])
def test_broken_trees_are_named_or_skipped_and_take_no_others_along(layout, indent):
    rng, whole = random.Random(0), TOY.splitlines() * 2
    for _ in range(40):
        texts, broken = list(map(layout, whole)), sorted(rng.sample(range(len(whole)), 3))
        for at in broken:
            cut = rng.choice([n for n, c in enumerate(texts[at]) if c == ")"])
            texts[at] = texts[at][:cut] + rng.choice(["", "))"]) + texts[at][cut + 1 :]
        text = "\n".join(indent + line for line in "\n".join(texts).split("\n"))
        first = 1 + sum(tree.count("\n") + 1 for tree in texts[: broken[0]])
        with pytest.raises((InputError, InputWarning)) as caught:
            read(text)
        assert first <= caught.value.line <= first + texts[broken[0]].count("\n")
        with pytest.warns(InputWarning, match="skipped 3 broken trees: line"):
            kept = read(text, skip_broken=True)
        assert kept == [tree for at, tree in enumerate(whole) if at not in broken]


def test_skipping_keeps_gold_and_predicted_trees_in_step():
    gold, predicted = TOY.splitlines(), TOY.splitlines()
    gold[1], predicted[3] = gold[1][:-1], predicted[3] + ")"
    files = [io.BytesIO("\n".join(lines).encode()) for lines in (gold, predicted)]
    with pytest.warns(InputWarning, match="skipped 1 broken tree"):
        truths, guesses = read_pairs(*files, skip_broken=True)
    a, _, c, d, e = trees_in(TOY)
    assert (truths, guesses) == ([a, c, d, e], [a, c, None, e])


def test_a_backslash_in_an_indented_file():
    trees = trees_in(" (S (SYM \\) (N a))\n (S (N b))\n")
    assert [tree.leaves() for tree in trees] == [["\\", "a"], ["b"]]


def test_induce_says_when_it_cuts_a_name():
    trees = trees_in("(S (non-finite-clause (V to) (V go)) (NP-SBJ-1 (N we)))")
    with pytest.warns(InputWarning, match="non-finite-clause is cut to non;"):
        induce(trees)
    assert "non-finite-clause" in induce(trees, keep_function_tags=True).labels.values()
    assert induce(trees_in(PENN)).rules


def test_a_label_with_no_head_rule_is_named():
    with pytest.warns(InputWarning, match="applies to IP.*--head-rules"):
        dependencies(Tree.from_string("(IP (N 猫) (VB 寝る))"))


def test_damaged_files_raise_only_our_error():
    rng, outcomes = random.Random(0), set()
    samples = [HISTORICAL, LEMMAS, TOY, "(S (VP (V 0=a) (J##x## 2=c) (,)) (N 1=b))"]
    for _ in range(600):
        text = list(rng.choice(samples))
        for _ in range(rng.randint(1, 3)):
            text[rng.randrange(len(text))] = rng.choice("()\\\n #*0=")
        conventions = rng.choice([None, None, "ids traces lemmas punctuation features indices"])
        try:
            with warnings.catch_warnings(action="ignore"):
                trees = read("".join(text), conventions=conventions, skip_broken=rng.random() < 0.5)
            outcomes.add(bool(trees))
        except InputError as error:
            outcomes.add(not error.mend)
    assert outcomes == {True, False}
