"""Grammar text that could be meant in two ways: when it gives a warning, and when it must not."""

import pytest

from semichart import CKYParser, Grammar, InputWarning
from semichart.semiring import Inside
from tests.data import ROOT
from tests.grammar.formats.reading import with_doubts

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("interpreted")]


@pytest.mark.parametrize(
    ("marked", "said", "words"),
    [
        ("S -> ^AB\nA -> a\nB -> b", "write A B with spaces", "AB a b"),
        ("S -> c\nS -> ^aSb", "write a S b with spaces", "c aSb"),
        ("S -> NP ^VNP\nNP -> we\nV -> eat", "write V NP with", "VNP we eat"),
        ("s --> ^np, vp\nnp --> we\nvp --> eat", "write np , with", "np, we eat"),
        ("S -> a S | ^lambda", "write ε", "a lambda"),
        ("S -> a S | ^λ", "write ε", "a λ"),
        ("<s> ::= a <s> | ^<empty>", "write ε", "a <empty>"),
        ("S -> 'a' S | ^epsilon", "write ε", "a"),
        ('list ::= "a" ^{ "b" }', "EBNF", "a b"),
        ("<l> ::= a ^{ b }", "EBNF", "a { b }"),
        ('digit ::= "0" ^... "2"', "EBNF", "0 2"),
        ("D -> 0 | 1 | ^... | 9", "EBNF", "0 1 ... 9"),
        ("S -> 'a' ^, S | 'b'", "EBNF", "a b"),
        ("D -> ^a-z", "EBNF", "a-z"),
        ('root ::= "n" ^[01]', "character classes", "n"),
        ("^S -> 'a' [1.0] | 'b'", "0 to NLTK", "a b"),
        ("S -> A ^30\nA -> a 2", "write [30]", "30 a 2"),
        ("P -> $ ^0.99 | $ 0.50", "write [0.99]", "$ 0.99 0.50"),
        ("S -> a ^# 0.5\nS -> b", "read as a comment", "a b"),
        ("S -> a ^# 12\nS -> b # 7", "read as a comment", "a b"),
        ("S -> a [0.5] | b ^0.5", "may be a weight", "a b 0.5"),
        ("S -> if S | x = y ^;", "only close it", "if x = y ;"),
        ("S -> get V\nV -> version ^1.0", "may be a weight", "get version 1.0"),
        ("S -> A ^0.5 0.1\nA -> a 1.0 0.1", "may be a weight", "0.5 a 1.0"),
        ("S -> A | ^0.8\nA -> a | 1.0", "may be a weight", "0.8 a 1.0"),
        ("S -> A ^/ 0.5 | b / 0.5\nA -> a / 1", "most rules end in it", "/ b a"),
        ("S -> a ^// the only rule", "may begin a comment", "a // the only rule"),
        ("S A a 1.0\nA B 1.0\nB b 1.0\n^Total 3.0", "or a total", "a b"),
        ("S -> T ^( 1 )\nT -> g ( 2 )", "may be a weight", "( 1 ) g 2"),
        ("S -> T x ^= 1\nT -> y = 2", "may be a weight", "x = 1 y 2"),
        ("S -> get T\nT -> ^50% off | 50% more", "may be a weight", "get 50% off more"),
        ("S -> x in ^{0,1}", "EBNF", "x in {0,1}"),
        ("S -> ^A/0.8 | b/0.2\nA -> a/1.0", "may hold a weight", "A/0.8 b/0.2 a/1.0"),
        ("S -> A ^~0.8 | b ~0.2\nA -> a ~1.0", "may hold a weight", "~0.8 b ~0.2 a ~1.0"),
        ("S -> A ^8 0.8 | b 2 0.2\nA -> a 5 1.0", "or a count", "8 b 2 a 5"),
        ("^S A 8 0.8\nS b 2 0.2\nA a 5 1.0", "one column of weights", "8 b 2 a 5"),
        ("S → a S ^∣ b", "type |", "a ∣ b"),
        ("S -> a S | ^∈", "write ε", "a ∈"),
        ("N -> we\n^S -> N eat", "%start S or %start N", "we eat"),
    ],
)
def test_of_two_readings_the_literal_one_is_kept_with_a_warning(marked, said, words):
    before = marked[: marked.index("^")].split("\n")
    grammar, (doubt,) = with_doubts(marked.replace("^", ""))
    assert isinstance(doubt, InputWarning)
    assert (doubt.line, doubt.column) == (len(before), len(before[-1]) + 1)
    assert said in doubt.summary
    assert grammar.words == tuple(words.split())
    assert Grammar.from_string(str(grammar)) == grammar  # and now with no warning


def course(line, noun_phrase):
    rules = [("ROOT", "NP Verb NP"), ("NP", "Det Noun"), ("NP", noun_phrase), ("NP", "Papa")]
    rules += [("Det", "the"), ("Noun", "spoon"), ("Noun", "floor"), ("Verb", "ate")]
    return "\n".join(line.format(*rule) for rule in rules)


UNQUOTED = ["1 {0} {1}", "1 {0} --> {1}", "{0} {1} 1", "{0} -> {1}"]


@pytest.mark.parametrize("line", UNQUOTED)
@pytest.mark.parametrize(
    ("typo", "meant"),
    [
        ("Nuon", "Noun"),
        ("NOUN", "Noun"),
        ("Dett", "Det"),
        ("PN", "NP"),
        ("NO", "NP"),
        ("NPP", "NP"),
        ("det", "Det"),
    ],
)
def test_a_misspelt_nonterminal_is_a_word_with_a_warning(line, typo, meant):
    text = course(line, f"NP {typo}")
    grammar, (doubt,) = with_doubts(text)
    assert typo in grammar.words
    assert doubt.reason == f"{typo} is read as a word, but is much like the nonterminal {meant}"
    assert (doubt.line, doubt.column) == (3, text.split("\n")[2].index(typo) + 1)


@pytest.mark.parametrize("line", UNQUOTED)
@pytest.mark.parametrize(
    "words", ["Vera", "NPR", "Let NP", "MVP Noun", "NP nouns", "NP NP2", "DT NN NNP NNS JJ"]
)
def test_names_and_tags_are_not_taken_for_misspelt_nonterminals(line, words):
    assert with_doubts(course(line, words))[1] == []


@pytest.mark.parametrize(
    "text",
    [
        "S -> -LRB- S | a b c\n-LRB- -> -LRB-",
        "select -> SELECT cols\ncols -> cols , x | NUM\nnum -> 1",
        "If -> if x then If | y",
        "S -> TO go\nTO -> to | in order TO",
    ],
)
def test_a_word_may_be_named_like_its_nonterminal(text):
    assert with_doubts(text)[1] == []


def test_a_misspelt_tag_is_found_past_a_comment_and_beside_a_lexicon():
    text = "S -> Noun # or Nuon\nS -> S Nuon"
    _, (doubt,) = with_doubts(text, lexicon="Noun owls 1")
    assert (doubt.line, doubt.column) == (2, 8)


def test_a_scale_says_that_there_are_weights():
    grammar = Grammar.from_string("S -> A 30\nA -> a 2", weights="prob")
    assert [rule.weight for rule in grammar.rules] == [30, 2]


def test_a_warning_points_at_the_caller():
    with pytest.warns(InputWarning) as said:
        Grammar.from_string("S -> aSb | c")
    assert said[0].filename == __file__


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Bits -> Bits 0 | Bits 1 | 0 | 1", "1 0"),
        ("S -> 0 S 1 | 0 1", "0 0 1 1"),
        ("S -> 0 A | 1 S\nA -> 2 x", "1 0 2 x"),
        ("E -> E + 1 | 2.5", "2.5 + 1"),
        ("S -> p P\nP -> 0.25 | 0.75", "p 0.25"),
        ("T -> 12:30 | 1:15", "1:15"),
        ("E -> lambda x . E | x", "lambda x . x"),
        ("V -> ( V ) | true | null", "( null )"),
        ("S -> 'a' S  # 2 at most\nS -> 'b'  # 1990", "a b"),
        ("S -> a S # 1\nS -> b # 2", "a b"),
        ("S -> 'a' [1] # 0.5", "a"),
        ("S -> N V\nN -> Sam | TV\nV -> runs", "Sam runs"),
        ("B -> { L }\nL -> x ; | L x ;", "{ x ; }"),
        ("S -> x ; | y ;", "y ;"),
        ("S -> NP , VP | 'a' 'b'", "a b"),
        ("P -> D ;\nD -> int x ; | float x ;", "int x ; ;"),
        ("S -> x R y\nR -> ∈ | ∣ | ^", "x ∈ y"),
        ("S -> 'a' A # page 1\nA -> 'b' # page 1", "a b"),
        ("S -> x^{2} P\nP -> . | ... | !", "x^{2} ..."),
        (r"S -> b\u{61}", "ba"),
        ("1 -> 2 3\n2 -> 'a'\n3 -> 'b'", "a b"),
        ("S -> '0.5' 'lambda' 'AB' '{2}' ';'", "0.5 lambda AB {2} ;"),
    ],
)
def test_what_only_resembles_a_dialect_is_read_as_it_stands(text, words):
    assert CKYParser(Grammar.from_string(text), Inside()).parse(words) == 1


def test_the_examples_give_no_warning():
    assert all(Grammar.load(path).rules for path in (ROOT / "examples").glob("*.pcfg"))
