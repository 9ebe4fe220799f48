"""Grammars as courses, textbooks and other tools spell them."""

import warnings
from collections import Counter
from random import Random

import pytest

from semichart import CKYParser, Grammar, GrammarError, InputWarning, Rule, Terminal
from semichart.learn import read_pseudo_counts
from semichart.semiring import Counting, Inside
from tests.awkward import mutated
from tests.data import ROOT

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("interpreted")]

RULES = [
    ("S", "N V", 0.75),
    ("S", "V", 0.25),
    ("N", "owls", 1.0),
    ("V", "hunt", 0.5),
    ("V", "hoot", 0.5),
]
OWLS = Grammar(
    Rule(lhs, [s if s.isupper() else Terminal(s) for s in rhs.split()], weight)
    for lhs, rhs, weight in RULES
)
LINES = [
    *(f"{{0}} -> {{1}}{mark}{{2}}" for mark in [" ", "\t", " : ", " ; ", " # ", " #", ", ", ","]),
    *(f"{{0}} -> {{1}}{mark}{{2}}" for mark in [" @ ", " // ", " = ", " p=", " # p = "]),
    "{0} -> {1} # prob {2}",
    "{0} -> {1} # Probability: {2}",
    "{0} -> {1} # ({2})",
    *(f"{{0}} -> {{1}} {left}{{2}}{right}" for left, right in ["()", "<>", ("{{", "}}")]),
    *(f"{left}{{2}}{right} {{0}} -> {{1}}" for left, right in ["()", "<>", "[]", ("{{", "}}")]),
    *(f"{{2}}{mark}{{0}} -> {{1}}" for mark in [" ", "\t", ": ", ":", " ; ", ", "]),
    *(f"{{0}} {arrow} {{1}} {{2}}" for arrow in ["→", "-->", "::=", "=>", "⟶", ":=", ":", "="]),
    "{0}->{1}:{2}",
    "{2} {0}->{1}",
    "{2} {0} -->{1}",
    "{2} {0} => {1}",
    "{0} -> {1}({2})",
    "{0} -> {1} ( {2} )",
    "{0} -> {1} {2} # a comment",
    "{0} -> {1} # {2} as counted",
    "{0} -> {1} {2};",
    "{0} -> {1} ; {2};",
    "{0} -> {1} [{2}] ;",
    "{0} -> {2} {1}",
    "{0} -> ({2}) {1}",
    "{0} {2} -> {1}",
    "{0} [{2}] -> {1}",
    "{0} -> {1} {2:.0%}",
    "{0} -> {1} {2:e}",
    "{0} {1} {2}",
    "{0}\t{1}\t{2}",
    "{0} {1} : {2}",
    "{0} {1} [{2}]",
    "({2}) {0} {1}",
    '"{0}"\t"{1}"\t"{2}"',
    "{2} {0} {1}",
]
COLLINS = (
    "3 NONTERMINAL N\n4 NONTERMINAL S\n4 NONTERMINAL V\n3 UNARYRULE N owls\n2 UNARYRULE V hunt\n"
    "2 UNARYRULE V hoot\n3 BINARYRULE S N V\n1 UNARYRULE S hush"
)


def written(line, rules=RULES):
    return "".join(line.format(*rule) + "\n" for rule in rules)


def with_doubts(text, **options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return Grammar.from_string(text, **options), [warning.message for warning in said]


@pytest.mark.parametrize("line", LINES)
def test_wherever_the_weight_stands(line):
    assert Grammar.from_string("# owls, 2nd ed.\n\n" + written(line)) == OWLS


@pytest.mark.parametrize("line", [line for line in LINES if "[" not in line and "%" not in line])
def test_quoted_words_and_decimal_commas(line):
    quoted = [(lhs, f"'{rhs}'" if rhs.islower() else rhs, weight) for lhs, rhs, weight in RULES]
    if not line.startswith("{2} {0} ") or "->" in line.split():  # gr and lt have no quotes
        assert Grammar.from_string(written(line, quoted)) == OWLS
    if line in ("{0} -> {1} {2}", "{0} -> {1} : {2}", "{0}\t{1}\t{2}", "{2} {0} -> {1}"):
        assert Grammar.from_string(written(line).replace(".", ",")) == OWLS


@pytest.mark.parametrize("head", ["S", "# the start\nS ; 1.0", "start: S", "Grammar\nS"])
def test_a_line_that_names_the_start(head):
    grammar = Grammar.from_string(f"{head}\n" + written("{0} -> {1} ; {2}", RULES[::-1]))
    assert (grammar.start, grammar.rules) == ("S", OWLS.rules[::-1])


@pytest.mark.parametrize(
    ("text", "native"),
    [
        ("S -> a S : 0.75 | : 0.25", "S -> a S [0.75] | [0.25]"),
        ("S -> a # 0.75 | b # 0.25", "S -> a [0.75] | b [0.25]"),
        ("S -> a \\\n S 1/3\n | (a | b) 2/3", "S -> a S [1/3] | (a | b) [2/3]"),
        ("S -> A 0.4 | b 0.6\nA -> a", "S -> A [0.4] | b [0.6]\nA -> a"),
        ("S -> A 'x' 30\nA -> 'a' 2", "S -> A 'x' [30]\nA -> 'a' [2]"),
        ("S -> A x : 30\nA -> a : 2", "S -> A x [30]\nA -> a [2]"),
        ("S -> A 2.5\nA -> 7 1.5", "S -> A [2.5]\nA -> 7 [1.5]"),
        ("S -> S , 0.5 | x 0.5", "S -> S ',' [0.5] | 'x' [0.5]"),
        ("Grammar\n1.0 S->A\nLexicon\n0.5 A->a", "S -> A\nA -> a [0.5]"),
        ("%weights log\nS -> a -0.5 | b -2", "%weights log\nS -> a [-0.5] | b [-2]"),
        ("S -> # P 1.0\n# -> # 1.0\nP -> 's 1", "S -> \\# P\n\\# -> '#'\nP -> \"'s\""),
        ("A a 1\nTOP A , 1\n, , 1", "%start TOP\nA -> 'a'\nTOP -> A ,\n, -> ','"),
        ("B\nA B 1.0\nB A x 1.0", "%start B\nA -> B\nB -> A x"),
        ("S NP VP\nNP we\nVP eat", "S -> NP VP\nNP -> we\nVP -> eat"),
        ("S -> N , N\nN -> x\n, -> ,", "S -> N , N\nN -> 'x'\n, -> ','"),
        ("<s> ::= <n><v>x\n<n> ::= a\n<v> ::= b", "<s> -> <n> <v> x\n<n> -> a\n<v> -> b"),
        ("<a b> ::= <a b>'x'|'y'", "<a\\ b> -> <a\\ b> 'x' | 'y'"),
        ("S -> a S | ϵ", "S -> a S | ε"),
        ("S : 'a' S\n  | %empty\n  ;", "S -> 'a' S | ε"),
        ('S -> "a" ;', "S -> 'a'"),
        ("S -> A b;\nA -> a | c;", "S -> A b\nA -> a | c"),
        ('s = "a" t .\nt = "b" .', "s -> 'a' t\nt -> 'b'"),
        ("1 NONTERMINAL --> a", "NONTERMINAL -> a"),
        ("1 UNARYRULE --> a", "UNARYRULE -> a"),
        ("1 S --> A A\n1 A -->b\n1 A-->|", "S -> A A\nA -> 'b' | '|'"),
    ],
)
def test_what_is_plainly_meant(text, native):
    assert Grammar.from_string(text) == Grammar.from_string(native)


@pytest.mark.parametrize(
    ("side", "lengths"),
    [
        ("'a'{2,3}", [2, 3]),
        ("'a' {2,3}", [2, 3]),
        ("a{2}", [2]),
        ("a a {1,2}", [2, 3]),
        ("a{3,} [1]", [3, 4, 5, 6]),
        ("a{,2}", [0, 1, 2]),
        ("(a a){1,2} a", [3, 5]),
        ("('a' | 'b'){2}", [2]),
        ("(a{2}){2,3}", [4, 6]),
    ],
)
def test_counted_repeats(side, lengths):
    parser = CKYParser(Grammar.from_string(f"S -> {side}"), Counting())
    assert [parser.parse(["a"] * n) for n in range(7)] == [n in lengths for n in range(7)]


@pytest.mark.parametrize("word", [r"\frac{1}{2}", r"\sqrt{2}", "x{1}", "x{1}{2}"])
def test_braces_that_are_no_count(word):
    assert with_doubts(f"S -> {word}")[0].words == (word.lstrip("\\"),)


def test_collins_counts_become_probabilities():
    grammar = Grammar.from_string(COLLINS)
    assert grammar.start == "S"
    assert CKYParser(grammar, Inside()).parse("owls hunt") == 3 / 4 * 3 / 3 * 2 / 4


@pytest.mark.parametrize("line", ["{0} {1} {2}", "{1}\t{0} {2}", "{2} {0} {1}", "{0} -> {1} {2}"])
@pytest.mark.parametrize(
    "rules", ["{0} -> {1} {2}", "{0} -> {1} [{2}]", "{0} {1} {2}", "{2} {0} {1}"]
)
def test_rules_beside_a_lexicon(tmp_path, rules, line):
    if "->" in line and rules.startswith("{2}"):
        line = "{0}\t{1}\t{2}"
    rules, lexicon = written(rules, RULES[:2]), written(line, RULES[2:])
    (tmp_path / "g.rules").write_text(rules)
    (tmp_path / "g.lexicon").write_text(lexicon)
    assert Grammar.load(tmp_path / "g.rules") == Grammar.from_string(rules, lexicon=lexicon) == OWLS


@pytest.mark.parametrize("neighbour", ["%%\n[0-9]+ return NUM;", "owls\tN 1\nbats\tN 1"])
def test_a_neighbour_that_the_rules_do_not_need_is_left_alone(tmp_path, neighbour):
    (tmp_path / "g.lex").write_text(neighbour)
    (tmp_path / "g.cfg").write_text(written("{0} -> {1} [{2}]"))
    assert Grammar.load(tmp_path / "g.cfg") == OWLS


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


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('list = "a" , [ "b" ] ;', "EBNF"),
        ("<l> ::= a [ <l> ]", "EBNF"),
        ("word ::= [a-z]+", "EBNF"),
        ("d ::= [0-9]", "EBNF"),
        ("d ::= '0'..'9'", "EBNF"),
        (
            "1\tCats\tcat\tNOUN\t_\t_\t2\tnsubj\t_\t_\n2\tnap\tnap\tVERB\t_\t_\t0\troot\t_\t_",
            "CoNLL",
        ),
        ('<?xml version="1.0"?>\n<grammar root="s"/>', "XML"),
        ('{"S": [["NP", "VP"]]}', "JSON"),
        ("(S (NP we) (VP eat))", "induce"),
        ("s --> np, vp.\nnp --> [we].", "DCG"),
        ("S -> NP[NUM=?n] VP[NUM=?n]", "feature grammar"),
        ("%token NUM\n%%\ne : NUM ;", "yacc"),
        ("#JSGF V1.0;\ngrammar g;\npublic <s> = hi;", "JSGF"),
        ("[X] ||| le chat ||| the cat ||| 0.5", "synchronous"),
        ("S,NP VP,1.0\nNP,we,1.0", "CSV"),
        ("S; NP VP; 1.0\nNP; we; 1.0\nVP; eat NP; 1.0", "CSV"),
        ("S, NP VP, 1.0\nNP, we, 1.0\nVP, eat NP, 1.0", "CSV"),
        ("N owls 1\nV hunt 1\nD the 1", "lexicon without its rules"),
        ("she saw stars\nstars saw her", "no arrow and no weight"),
        ("S A 0.5\nS b NA\nA a 1", "the weight 'NA' is not a number"),
        ("1 S -> A\n2 A -> a", "rule numbers"),
        ("0.5 S -> a | b", "one weight for several"),
        ("S -> A -0.5\nA -> a -1.5", "%weights log"),
        ("S -> 'a'{3,2}", "out of order"),
        ("S -> (('a'{900}){900}){900}", "too large"),
        ("1 NONTERMINAL S\n2 UNARYRULE S a", "counted more often"),
    ],
)
def test_a_refusal_says_what_the_file_is(text, said):
    with pytest.raises(GrammarError) as caught:
        Grammar.from_string(text)
    assert said in caught.value.summary
    assert caught.value.source_line in text.split("\n")


@pytest.mark.parametrize("text", ["2 : owls hunt\n0 : hunt 2 owls", "name: owls\nsize: large"])
def test_counted_sentences_and_settings_are_no_grammar(text):
    with pytest.raises(GrammarError):
        Grammar.from_string(text)


def test_lt_for_johnsons_program(tmp_path):
    grammar = Grammar.from_string("S -> -LRB- 2\n-LRB- -> '('\n2 -> 'x'")
    grammar.save(tmp_path / "g.lt", format="lt")
    assert (tmp_path / "g.lt").read_text() == "1 S --> -LRB- 2\n1 0 -LRB- --> (\n1 0 2 --> x\n"
    assert Grammar.load(tmp_path / "g.lt") == grammar
    (tmp_path / "g.lt").write_text("1.0 S --> A\n1.0 -0.1 A -->b")
    assert read_pseudo_counts(tmp_path / "g.lt", 2) == [2, -0.1]


def test_fuzz_raises_only_our_error_and_what_is_read_can_be_saved():
    random, outcomes = Random(0), Counter()
    others = [COLLINS, "<s> ::= <n><s>{1,2} | ϵ ;\n<n> ::= aSb ;", "S\nS -> a # 0.5 | b # 0.5"]
    for _ in range(1500):
        text = mutated(random, random.choice([written(random.choice(LINES)), *others]))
        try:
            grammar, doubts = with_doubts(text)
        except GrammarError as error:
            assert error.line and error.mend, text
            outcomes["refused"] += 1
        else:
            assert Grammar.from_string(str(grammar)) == grammar, text
            outcomes["doubted" if doubts else "read"] += 1
    assert min(outcomes.values()) > 100 and len(outcomes) == 3
