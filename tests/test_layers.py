"""Each layer imports only from those before it, and no files import each other."""

import ast
import graphlib
from importlib.util import resolve_name

import pytest

from tests.data import ROOT

LAYERS = [
    "_files _progress _spelling _width errors parse rule tree",
    "semiring",
    "grammar",
    "parser",
    "__init__",  # the public face, which loads none of what follows
    "treebank",
    "learn torch",
    "cli __main__",
]
RANKS = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}


@pytest.fixture(scope="module")
def imports():
    """For each module of the package, those that it imports, inside functions too."""
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "semichart").rglob("*.py")
    }

    def imported(path):
        package = ".".join(path.parent.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), package)
                names = (f"{source}.{alias.name}" for alias in node.names)
                yield from (name if name in files else source for name in names)

    return {module: files.keys() & imported(path) for module, path in files.items()}


def rank(module):
    return RANKS[f"{module}.__init__".split(".")[1]]


def test_no_layer_imports_a_later_one(imports):
    assert "semichart.grammar" in imports["semichart.parser.core.tables"]
    assert [(a, b) for a in imports for b in imports[a] if rank(b) > rank(a)] == []


def test_no_files_import_each_other_even_by_way_of_others(imports):
    assert set(graphlib.TopologicalSorter(imports).static_order()) == set(imports)
