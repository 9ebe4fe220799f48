"""Saved grammars name their unknown-word model, so what is asserted here must never change."""

import pytest

from semichart.grammar.word_classes import MODELS


@pytest.mark.parametrize(
    ("word", "is_first", "spellings", "shape", "endings"),
    [
        ("walking", False, "", "lower", "king ing ng g"),
        ("cats", False, "", "lower", "ts s"),
        ("a", False, "", "lower", "a"),
        ("Paris", False, "", "title", "ris is s"),
        ("Paris", True, "paris", "first", "ris is s"),
        ("iPod", True, "Ipod ipod", "lower", "od d"),
        ("NATO", False, "Nato nato", "upper", "to o"),
        ("ÉTÉ", False, "Été été", "upper", "é"),
        ("far-off", False, "", "lower+hyphen", "-off off ff f"),
        ("1990s", False, "", "lower+digit", "0000s 000s 00s 0s s"),
        ("B-2", False, "b-2", "upper+digit+hyphen", "b-0 -0 0"),
        ("12,345.6", False, "", "number", "000.0 00.0 0.0 .0 0"),
        ("1/2", False, "1\\/2", "number", "0/0 /0 0"),
        ("語言學", False, "", "lower", "學"),
        ("(", False, "-LRB-", "sign", "Ps"),
        ("-RSB-", False, "]", "sign", "Pe"),
        ("f(x)", False, "f-LRB-x-RRB-", "lower", "x) )"),
        ("“", False, '`` "', "sign", "Pi"),
        ('"', True, "``", "sign", "Po"),
        ('"', False, "''", "sign", "Po"),
        ("n’t", False, "n't", "lower", "t"),
        ("€", False, "", "sign", "Sc"),
        ("", False, "", "sign", ""),
    ],
)
def test_shape_suffix_1(word, is_first, spellings, shape, endings):
    classes = [f"<unk:{shape}:{ending}>" for ending in endings.split()]
    expected = [*spellings.split(), *classes, f"<unk:{shape}>", "<unk>"]
    assert list(MODELS["shape-suffix-1"](word, is_first)) == expected


def test_unk():
    assert list(MODELS["unk"]("Anything", True)) == ["<unk>"]
