"""NLTK's tree objects."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

T = TypeVar("T")


def import_nltk() -> Any:
    try:
        import nltk
    except ImportError as error:
        raise ImportError("this needs NLTK: install semichart with its nltk extra") from error
    return nltk


def read(tree: Any, build: Callable[[str, list[Any]], T]) -> T:
    """A copy of an `nltk.Tree`, with each node made by `build(label, children)`."""
    nltk = import_nltk()
    if not isinstance(tree, nltk.Tree):
        raise TypeError(f"expected an nltk.Tree, not {type(tree).__name__}")

    def parts(node: Any) -> tuple[str, Iterable[Any]]:
        if isinstance(node, nltk.Tree):
            return str(node.label()), node
        if isinstance(node, tuple) and len(node) == 2:  # a chunker's (word, tag)
            return node[1], node[:1]
        raise TypeError(f"a leaf is a string or a (word, tag) pair, not {node!r}")

    return _copy(tree, parts, build)


def write(tree: Any) -> Any:
    return _copy(tree, lambda node: (node.label, node.children), import_nltk().Tree)


def _copy(
    root: Any,
    parts: Callable[[Any], tuple[str, Iterable[Any]]],
    build: Callable[[str, list[Any]], T],
) -> T:
    label, children = parts(root)
    path = [(label, iter(children), list[Any]())]
    while True:
        label, unseen, copied = path[-1]
        for child in unseen:
            if not isinstance(child, str):
                label, children = parts(child)
                path.append((label, iter(children), []))
                break
            copied.append(child)
        else:
            path.pop()
            if not path:
                return build(label, copied)
            path[-1][2].append(build(label, copied))
