"""Where each node of a tree goes in a picture, in columns of text and in levels."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

from semichart._support.text import display_width, visible

_GAP = 2  # columns between neighbouring subtrees


class _Labelled(Protocol):
    @property
    def label(self) -> str: ...


# A tree in reading order: each subtree as it opens, each word, and None at each close.
Walk: TypeAlias = Iterable[_Labelled | str | None]


@dataclass(eq=False, repr=False)
class Box:
    """Text centred on `column`. Its subtree reaches `left` and `right` columns to each side."""

    text: str
    children: list[Box] = field(default_factory=list)
    column: int = 0
    level: int = 0  # words are on level 0, and a node is one above its highest child
    left: int = 0
    right: int = 0


def lay_out(walk: Walk) -> list[Box]:
    """The nodes, parents first. No two subtrees share a column, so nothing can overlap."""
    nodes: list[Box] = []
    unclosed: list[Box] = []
    for step in walk:
        if step is None:
            node = unclosed.pop()
            if not node.children:
                node.children.append(Box("ε"))
                nodes += node.children
            _centre_over_children(node)
            continue
        node = Box(visible(step if isinstance(step, str) else step.label))
        width = max(display_width(node.text), 1)
        node.left, node.right = (width - 1) // 2, width // 2
        nodes.append(node)
        if unclosed:
            unclosed[-1].children.append(node)
        if not isinstance(step, str):
            unclosed.append(node)

    nodes[0].column = nodes[0].left
    for node in nodes:
        for child in node.children:
            child.column += node.column
    return nodes


def _centre_over_children(node: Box) -> None:
    """Set the children side by side, with their columns counted from the node's."""
    edge = 0
    for child in node.children:
        child.column = edge + child.left
        edge = child.column + child.right + 1 + _GAP
    first, last = node.children[0], node.children[-1]
    middle = (first.column + last.column) // 2
    for child in node.children:
        child.column -= middle
    node.left = max(node.left, first.left - first.column)
    node.right = max(node.right, last.right + last.column)
    node.level = 1 + max(child.level for child in node.children)
