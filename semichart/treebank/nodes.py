"""What the parts of a treebank's tree are, and a walk over them that does not recurse."""

from collections.abc import Callable
from typing import TypeVar

from semichart.tree import Tree

T = TypeVar("T")

TRACE = "-NONE-"
PUNCTUATION = frozenset({",", ":", "``", "''", "."})  # the tags that EVALB's COLLINS.prm deletes


def is_tag(node: Tree) -> bool:
    """Whether the node is a part of speech, which it is if its only child is a word."""
    return len(node.children) == 1 and isinstance(node.children[0], str)


def fold(tree: Tree, build: Callable[[Tree, list[T | str]], T]) -> T:
    """`build(node, children)` at the root, where subtrees have been replaced by their results."""
    built: list[T] = []
    for node in reversed(list(tree.subtrees())):  # leaves a node's first child on top
        children = [child if isinstance(child, str) else built.pop() for child in node.children]
        built.append(build(node, children))
    return built[0]


def tags_of(tree: Tree) -> list[str | None]:
    """The tag of each word, or None for a word that stands bare in a phrase."""
    tags: list[str | None] = [None] * len(tree.leaves())
    for node, (label, start, _) in zip(tree.subtrees(), tree.spans(), strict=True):
        if is_tag(node):
            tags[start] = label
    return tags
