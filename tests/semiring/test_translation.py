import itertools
import math
import pickle
import random

import pytest

from semichart import CKYParser, EarleyParser, Grammar, GrammarError, Lattice
from semichart.semiring import Inside, Product, Translation, check_laws
from tests.brute_force import BruteForce
from tests.random_grammars import KINDS, random_grammar, random_sentences


def translate(text, templates, words, k=5):
    grammar = Grammar.from_string(text)
    return CKYParser(grammar, Translation(grammar, templates, k)).parse(words)


def texts(outputs):
    return [output.text for output in outputs]


def test_laws():
    grammar = Grammar.from_string("S -> S S [0.5] | 'a' [0.25]")
    semiring = Translation(grammar, {"S -> S S": {"$2 $1": 0.5, "$1 $2": 0.5, "$1": 0.25}}, k=2)
    check_laws(semiring, map(semiring.lift, grammar.rules))


def spelled(rule):
    return str(rule).rpartition(" [")[0]


def all_outputs(tree, rules, templates):
    """(words, probability) for each choice of templates. `rules` yields the tree's, in preorder."""
    rule = next(rules)
    below = [
        [([child], 1.0)] if isinstance(child, str) else all_outputs(child, rules, templates)
        for child in tree.children
    ]
    outputs = []
    for children in itertools.product(*below):
        words = {f"${n}": child for n, (child, _) in enumerate(children, 1)}
        words |= {"$*": [word for child, _ in children for word in child], "x": ["x"]}
        for template, prob in templates.get(spelled(rule), {"$*": 1}).items():
            output = [word for token in template.split() for word in words.get(token, [])]
            outputs.append((output, rule.prob * prob * math.prod(p for _, p in children)))
    return outputs


@pytest.mark.parametrize("kind", ["plain", "empty", "regular"])
def test_against_a_list_of_the_trees(kind, parser_class):
    checked = 0
    for seed in range(20):
        rng, grammar = random.Random(seed), random_grammar(seed, **KINDS[kind])
        templates = {}
        for rule in rng.sample(grammar.rules, len(grammar.rules) // 2):
            tokens = ["x", *(f"${n + 1}" for n in range(len(rule.rhs)))]
            templates[spelled(rule)] = {
                " ".join(rng.choices(tokens, k=len(tokens))): rng.random() for _ in range(2)
            }
        parser = parser_class(grammar, Translation(grammar, templates, k=4))
        for words in random_sentences(seed, (1, 2, 3)):
            brute = BruteForce(grammar, words)
            if not 0 < brute.count() < 30:
                continue
            expected = [o for t, r in brute.trees() for o in all_outputs(t, iter(r), templates)]
            found = parser.parse(words)
            best = sorted((prob for _, prob in expected), reverse=True)[:4]
            assert [output.prob for output in found] == pytest.approx(best, rel=1e-10, abs=0)
            for output in found:
                assert (output.words, pytest.approx(output.prob, rel=1e-10, abs=0)) in expected
            checked += 1
    assert checked >= 5


def test_cycles_and_empty_rules():
    templates = {"S -> S E": "( $2 $1 )", "E -> ε": "gap"}
    outputs = translate("S -> S E [0.5] | 'a'\nE -> ε", templates, "a", k=3)
    assert texts(outputs) == ["a", "( gap a )", "( gap ( gap a ) )"]


def test_a_deep_tree_whose_probability_underflows():
    words = [*"ab" * 600, "end"]
    grammar = Grammar.from_string("S -> S W [0.01] | 'a'\nW -> 'a' | 'b' | 'end'")
    (output,) = EarleyParser(grammar, Translation(grammar, {"S -> S W": "$2 $1"})).parse(words)
    assert (output.words, output.prob) == (words[::-1], 0)
    assert output.log_prob == pytest.approx(1200 * math.log(0.01))


def test_an_output_is_a_parse_in_the_users_grammar():
    rules = Grammar.from_string("S -> Hidden 'c'\nHidden -> 'a' 'b' [0.5]").rules
    grammar = Grammar(rules, labels={"Hidden": None})
    semiring = Translation(grammar, {"Hidden  ->  'a' 'b'": {"$2 $$5 $1": 0.5, "never": 0}}, k=2)
    parser = pickle.loads(pickle.dumps(CKYParser(grammar, Product(Inside(), semiring))))
    total, (output,) = pickle.loads(pickle.dumps(parser.parse("a b c")))
    assert (total, output.text, output.prob) == (0.5, "b $5 a c", 0.25)
    assert (str(output.tree), output.rules) == ("(S a b c)", rules)


def test_a_lattice():
    lattice = Lattice.from_alternatives([{"a": 0.25, "b": 0.5}])
    outputs = translate("S -> 'a' | 'b'", {"S -> 'a'": "A"}, lattice)
    assert [(output.text, output.prob) for output in outputs] == [("b", 0.5), ("A", 0.25)]


@pytest.mark.parametrize(
    ("templates", "mention"),
    [
        ({"S -> A a": "$1"}, "nearest is S -> A 'a'"),
        ({"S -> A 'a'": "$3"}, "no child"),
        ({"S -> A 'a'": "$0"}, "no child"),
        ({"S -> A 'a'": "$1,"}, "no child"),
        ({"S -> A 'a'": ["$1"]}, "string"),
        ({"S -> A 'a'": {"$1": -1}}, "probability"),
        ({"S -> A 'a'": {"$1": math.nan}}, "probability"),
        ({"S -> A 'a'": {"$1": "high"}}, "probability"),
    ],
)
def test_bad_templates(templates, mention):
    with pytest.raises(GrammarError, match=mention):
        translate("S -> A 'a'\nA -> 'a'", templates, "a a")
