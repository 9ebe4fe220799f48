import math

import pytest

from semichart.errors import GrammarError
from semichart.grammar import Grammar
from semichart.rule import Group, Rule, Terminal

a, b = Terminal("a"), Terminal("b")


def sides(text):
    return [list(rule.rhs) for rule in Grammar.from_string(text).rules]


def words(text):
    return [Terminal(word) for word in text.split()]


@pytest.mark.parametrize(
    "text",
    [
        "S -> 'a' S [0.25]\nS -> 'b' [0.75]",
        "S->'a'S[1/4]|\"b\"[3/4]",
        "S → a S [.25] | b [7.5E-1]",
        "S-->a S [0,25] # a comment | with 'marks \\\n  | b [ 0,75 ]",
        "S::=‘a’ S [0.25]\r\n# between\r\n\r\n\t| “b” [0.75]#comment",
        "\ufeff% start S # comment\rS\xa0->\xa0'a'\tS \\\r [0.25] | \\  \r„b“ [0.75]",
        "S \\\n -> [0.25] ’a’ ε S | 'b' [prob 0.75] \\",
    ],
)
def test_spellings_of_one_grammar(text):
    assert Grammar.from_string(text) == Grammar([Rule("S", [a, "S"], 0.25), Rule("S", [b], 0.75)])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S -> | ε | '' | \"\" | [0.5] | a", [[]] * 5 + [[a]]),
        ("S -> a B", [words("a B")]),
        ("S -> 'a' B", [[a, "B"]]),
        ("%words quoted\nS -> a B", [["a", "B"]]),
        ("S -> 'S' S", [[Terminal("S"), "S"]]),
        ("E -> ( a + b ) * ?", [words("( a + b ) * ?")]),
        ("E -> a E'\nE' -> + E' E''|ε\nE'' -> b", [[a, "E'"], [*words("+"), "E'", "E''"], [], [b]]),
        ("S -> o'clock rock'n'roll ’s \\'s", [words("o'clock rock'n'roll ’s 's")]),
        ("S -> S'a'S\"b\"", [["S", a, "S", b]]),
        (r"""S -> 'o\'er' "o'er" ‘o’er’ '#' '|' '->'""", [words("o'er o'er o’er # | ->")]),
        (r"S -> '\' | '/' '1\/2' '\\' '\n'", [words("\\"), words(r"/ 1\/2 \ \n")]),
        (
            r"S -> 'a' PRP$ , . `` -LRB- \'\' \# A\ B",
            [[a, *["PRP$", ",", ".", "``", "-LRB-", "''", "#", "A B"]]],
        ),
        ("<e> ::= <e> 'a'", [["<e>", a]]),
        ("-LRB-->-LRB- a", [["-LRB-", a]]),
        ("X<-RRB-> -> X<-RRB-> | a", [["X<-RRB->"], [a]]),
        ("S -> a* b?", [[Group([[a]], "*"), Group([[b]], "?")]]),
        ("S -> (a S | b)+ +", [[Group([[a, "S"], [b]], "+"), Terminal("+")]]),
        ("S -> ( 'a' | ) ('b'+)*", [[Group([[a], []]), Group([[Group([[b]], "+")]], "*")]]),
        ("S -> ('a'\n | 'b')", [[Group([[a], [b]])]]),
    ],
)
def test_right_sides(text, expected):
    assert sides(text) == expected


def test_weights_and_their_scales():
    text = "S -> a | a [−2] | a [inf] | a [log -1/2]\n%weights cost"
    assert [(rule.weight, rule.scale) for rule in Grammar.from_string(text).rules] == [
        (0, "cost"),
        (-2, "cost"),
        (math.inf, "cost"),
        (-0.5, "log"),
    ]


def test_arguments_override_directives():
    grammar = Grammar.from_string("%start X\n%weights cost\nS -> a [2]", start="S", weights="log")
    assert grammar == Grammar([Rule("S", [a], 2, "log")])


def test_other_weights_settle_what_a_comma_means():
    assert Grammar.from_string("S -> a [1,000]\nS -> b [0,500]").rules[0].weight == 1


@pytest.mark.parametrize(
    ("marked", "said"),
    [
        ("^", "no rules"),
        ("^# only a comment", "no rules"),
        ("%start ^s\nS -> 'a'", "such as 'S'"),
        ("%^begin S\nS -> a", "no directive"),
        ("%start S ^T\nS -> a", "one name"),
        ("%weights ^bits\nS -> a", "prob, cost, log"),
        ("%weights log\n%weights ^cost\nS -> a", "earlier line"),
        ("S -> a\n  ^b c", "no arrow"),
        ("^| a", "continues no rule"),
        ("^-> a", "left side is missing"),
        ("^A B -> a", "not a nonterminal"),
        ("^'' -> 'a'", r"\'\'"),
        ("^ε -> 'a'", r"\ε"),
        ("S -> a T ^-> b", "one arrow"),
        ("S -> ^'a", "never closed"),
        ("S -> ^‘a | ‘b’", "never closed"),
        ("S -> ^'a | 'b'", "never closed"),
        ("S -> 'a' | ^b'", "no partner"),
        ("S -> 'it'^s'", "no partner"),
        ("S -> S ^''\n\\'\\' -> 'a'", r"\'\'"),
        ("S -> C^# D", r"C\#"),
        ("S -> 'a' [^nan]", "NaN"),
        ("S -> 'a' \\\n 'b' [^-0.5]", "negative"),
        ("S -> 'a' [^inf]", "infinite"),
        ("S -> 'a' [^1e-400]", "%weights log"),
        ("S -> 'a' [^1e300/1e-300]", "too large"),
        ("S -> 'a' [^1/0]", "zero"),
        ("S -> 'a' [^1_0]", "not a number"),
        ("S -> 'a' [^]", "not a number"),
        ("S -> 'a' [^1,000]", "1.000 or 1000"),
        ("S -> 'a' ^[0.5", "never closed"),
        ("S -> 'a' 0.5^]", "closes nothing"),
        ("S -> 'a' [0.5] 'b' ^[0.5]", "put a |"),
        ("S -> ('a' ^[0.5] | 'b')", "inside a group"),
        ("S -> 'a' ^(X)", "X? if it is optional, or '(' X ')'"),
        ("S -> ^(S a)", "(S a)? if it is optional, or ( S a )"),
        ("E -> E^+T", "E+ T if + is an operator, or E + T"),
        ("E -> E ^+ 'a'", "X+ to repeat X, or '+'"),
        ("S -> a*^*", "does not directly follow"),
        ("S -> ^('a' | 'b'", "never closed"),
        ("S -> ( a | b ^)+", "brackets as words"),
        ("S -> " + "(" * 50 + "^" + "(" * 5000, "more than 50 deep"),
    ],
    ids=lambda value: value[:30],
)
def test_errors_point_at_the_cause(marked, said):
    before = marked[: marked.index("^")].split("\n")
    with pytest.raises(GrammarError) as caught:
        Grammar.from_string(marked.replace("^", ""))
    error = caught.value
    assert (error.line, error.column) == (len(before), len(before[-1]) + 1)
    assert error.source_line.startswith(before[-1])
    assert error.mend
    assert said in error.summary
