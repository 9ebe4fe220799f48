"""Grammars as courses, textbooks and other tools spell them."""

from collections import Counter
from random import Random

import pytest

from semichart import CKYParser, Grammar, GrammarError, Rule, Terminal
from semichart.learn import read_pseudo_counts
from semichart.semiring import Counting, Inside
from tests.awkward import mutated
from tests.grammar.formats.reading import with_doubts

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
