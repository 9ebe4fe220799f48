import gzip
import random
import re
import unicodedata
from collections import Counter

import pytest

from semichart import Grammar, GrammarError, Rule, Terminal
from semichart._support.spelling import ARROW
from tests.awkward import awkward_symbol, mutated

GR = "# sums\n1\tROOT\tE\n0.25 E  E + E  # infix\n\n3\tE\t{ E }\n1/2\tE\t0.5\n1 E café\n"
LT = "S --> NP VP\n0.5 NP --> o'clock | #\n2 1e-3 VP --> café\n# a comment\n# --> #\n"
RULES = "1\tNP\tN\n3\tNP\tNP\t#\n4\tTOP\tNP\n"
LEXICON = "New York\tN 1\ncafé\tN\t3\t# 2\n#\t# 6\n"


def test_gr():
    assert Grammar.from_string(GR) == Grammar.from_string(
        "ROOT -> E\nE -> E '+' E [0.25] | '{' E '}' [3] | '0.5' [0.5] | 'café'"
    )
    assert Grammar.from_string("1 A a\n2 ROOT A").start == "ROOT"
    assert Grammar.from_string("2 S a", start="S", weights="cost").rules[0].prob == 0.25


def test_lt():
    assert Grammar.from_string(LT) == Grammar.from_string(
        "S -> NP VP\nNP -> \"o'clock\" '|' \\# [0.5]\nVP -> 'café' [2]\n\\# -> \\#"
    )


def test_bitpar_is_normalised_over_both_files():
    assert Grammar.from_string(RULES + "4 N N N", lexicon=LEXICON) == Grammar.from_string(r"""
        %start TOP
        NP -> N [0.25] | NP \# [0.75]
        TOP -> NP
        N -> N N [0.5] | 'New York' [0.125] | 'café' [0.375]
        \# -> 'café' [0.25] | '#' [0.75]
    """)


def test_a_chinese_code_page_is_not_taken_for_latin_1(tmp_path):
    (tmp_path / "g.gr").write_bytes("1 ROOT 礼乖告玖".encode("gbk"))
    with pytest.raises(GrammarError, match="encoding"):
        Grammar.load(tmp_path / "g.gr")


def test_the_lexicon_is_found_beside_the_rules(tmp_path):
    (tmp_path / "g.rules.gz").write_bytes(gzip.compress(RULES.encode()))
    with pytest.raises(GrammarError, match=r"needs its lexicon.*g\.lex\.gz"):
        Grammar.load(tmp_path / "g.rules.gz")
    (tmp_path / "g.lex.gz").write_bytes(gzip.compress(LEXICON.encode()))
    assert Grammar.load(tmp_path / "g.rules.gz") == Grammar.from_string(RULES, lexicon=LEXICON)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").rstrip().encode("cp1252"),
        lambda text: text.replace(" ", "\xa0").encode(),
        lambda text: unicodedata.normalize("NFD", text).encode(),
        lambda text: text.replace("0.25 ", "0,25 ").replace("0.5 NP", "0,5 NP").encode(),
        lambda text: gzip.compress(text.encode()),
    ],
)
@pytest.mark.parametrize("texts", [(GR, None), (LT, None), (RULES, LEXICON)])
def test_files_as_people_save_them(save, texts, tmp_path):
    text, lexicon = texts
    (tmp_path / "g.txt").write_bytes(save(text))
    if lexicon:
        (tmp_path / "g.lex").write_bytes(save(lexicon))
    assert Grammar.load(tmp_path / "g.txt") == Grammar.from_string(text, lexicon=lexicon)


@pytest.mark.parametrize(
    ("format", "marked", "said"),
    [
        ("gr", "1 ROOT a\n^nan ROOT b", "NaN"),
        ("gr", "^-1 ROOT a", "negative"),
        ("gr", "^ROOT a", "not a number"),
        ("gr", "1 ^S a", "'ROOT' has no rules"),
        ("gr", "1 ROOT a\n1^", "one field"),
        ("gr", "1 ROOT ^#", "word or a comment"),
        ("gr", "^1,000 ROOT a", "thousands"),
        ("gr", "^", "no rules"),
        ("lt", "^S NP VP", "arrow"),
        ("lt", "1 ^x S --> a", "pseudo-count"),
        ("lt", "^x S --> a", "not a number"),
        (None, "^S NP VP", "native, gr, lt, bitpar"),
        (None, "^1. S -> NP VP", "native, gr, lt, bitpar"),
        (None, "^3 ROOT NN VB", "bitpar without its lexicon"),
        ("lexicon", "a\tN 1 V^", "missing"),
        ("lexicon", "^", "empty"),
        ("lexicon", "a\tN ^-2", "negative"),
    ],
)
def test_errors_point_at_the_cause(format, marked, said):
    text, before = marked.replace("^", ""), marked[: marked.index("^")].split("\n")
    with pytest.raises(GrammarError) as caught:
        if format == "lexicon":
            Grammar.from_string(RULES, lexicon=text)
        else:
            Grammar.from_string(text, format=format)
    error = caught.value
    assert (error.line, error.column) == (len(before), len(before[-1]) + 1)
    assert said in error.summary
    assert error.mend


@pytest.mark.parametrize("text", ["1 -> 2 'a'", "1 --> 2 | 'a'", "1 ->'a --> b'", "1 \\\n -> a"])
def test_a_number_can_be_a_native_nonterminal(text):
    assert Grammar.from_string(text) == Grammar.from_string(text, format="native")


def test_the_name_settles_what_the_content_cannot(tmp_path):
    for name, text, words in [
        ("g.lt", "S --> a | b", ("a", "|", "b")),
        ("g.cfg", "S --> a | b", ("a", "b")),
        ("g.gr", "1 ROOT A", ("A",)),
        ("native.gr", "S -> 'a'", ("a",)),
    ]:
        (tmp_path / name).write_text(text)
        assert Grammar.load(tmp_path / name).words == words


@pytest.mark.parametrize(
    ("format", "text", "said"),
    [
        ("gr", "S -> a", "start symbol"),
        ("gr", "ROOT -> 'C#'", "#"),
        ("gr", "ROOT -> a+", "regular rule"),
        ("lt", "S -> 'New York'", "New York"),
        ("lt", "S -> 'S'", "both a word and a nonterminal"),
        ("lt", "S -> 'a' Missing", "without rules"),
        ("lt", "S -> a [log -1e6]", "weight"),
        ("lt", "S -> a\n%hide S", "labels"),
        ("bitpar", "S -> a\n%unknown unk", "unknown-word"),
        ("bitpar", "S -> a", "empty"),
        ("bitpar", "S -> a b", "word beside"),
        ("bitpar", "S -> a | b", "sum to one"),
        ("bitpar", "S -> ROOT\nROOT -> a", "start symbol"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(format, text, said, tmp_path):
    with pytest.raises(GrammarError, match=f"{format} cannot hold .*{said}"):
        Grammar.from_string(text).save(tmp_path / "g", format=format)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_of_the_lexicon_leaves_the_old_rules(tmp_path):
    (tmp_path / "g.rules").write_text("old")
    with pytest.raises(OSError):
        Grammar.from_string("S -> A\nA -> a").save(
            tmp_path / "g.rules", lexicon=tmp_path / "no/g.lex"
        )
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("format", ["gr", "lt", "bitpar"])
def test_a_grammar_comes_back_exactly_or_is_refused(format, tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    rng, saved = random.Random(0), 0
    path = tmp_path / {"gr": "g.gr", "lt": "g.lt", "bitpar": "g.rules"}[format]
    for _ in range(900):
        names = ["ROOT", awkward_symbol(rng)]
        word = Terminal(awkward_symbol(rng))
        sides = [[word], [], [names[1]], names] + [[word, names[1]]] * (format != "bitpar")
        rules = [
            Rule(lhs, rng.choice(sides), rng.choice([0, 1, 1 / 3, 1e-12, 1e22, rng.random()]))
            for lhs in rng.sample(names * 2, 4)
        ]
        grammar = Grammar(rules, "ROOT" if rng.random() < 0.8 else names[1])
        grammar = grammar.normalized() if format == "bitpar" else grammar
        try:
            grammar.save(path, format=format)
        except GrammarError:
            continue
        saved += 1
        again = Grammar.load(path, format=format)
        if format == "lt" or not re.search(ARROW, names[1] + word.word):  # or it looks like lt
            assert Grammar.load(path) == again
        assert (again.start, Counter(again.rules)) == (grammar.start, Counter(grammar.rules))
        assert format != "gr" or again == grammar
    assert saved > 100


@pytest.mark.filterwarnings("ignore::semichart.InputWarning")
def test_fuzz_raises_only_our_error():
    rng, outcomes = random.Random(0), Counter()
    for _ in range(4000):
        text = mutated(rng, rng.choice([GR, LT, RULES]))
        format = rng.choice([None, None, "gr", "lt", "bitpar"])
        lexicon = mutated(rng, LEXICON) if format == "bitpar" else None
        try:
            outcomes[bool(Grammar.from_string(text, format=format, lexicon=lexicon).rules)] += 1
        except GrammarError as error:
            outcomes[False] += 1
            assert error.mend
    assert min(outcomes[True], outcomes[False]) > 500
