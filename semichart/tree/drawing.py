"""A tree drawn with box characters, for a terminal."""

from semichart._support.text import display_width
from semichart.tree.layout import Box, Walk, lay_out


def draw(walk: Walk) -> str:
    nodes = lay_out(walk)
    top = nodes[0].level
    # Each level has a row of labels, and under it a row of branches: (column, text) in any order.
    rows: list[list[tuple[int, str]]] = [[] for _ in range(2 * top + 1)]
    for node in nodes:
        row = 2 * (top - node.level)
        indent = (max(display_width(node.text), 1) - 1) // 2
        rows[row].append((node.column - indent, node.text))
        if node.children:
            rows[row + 1].append((node.children[0].column, _branches(node)))
        for child in node.children:
            for passed in range(row + 2, 2 * (top - child.level)):
                rows[passed].append((child.column, "│"))
    return "\n".join(map(_line, rows))


def _branches(node: Box) -> str:
    if len(node.children) == 1:
        return "│"
    first = node.children[0].column
    bar = ["┌", *"─" * (node.children[-1].column - first - 1), "┐"]
    for child in node.children[1:-1]:
        bar[child.column - first] = "┬"
    bar[node.column - first] = "┼" if bar[node.column - first] == "┬" else "┴"
    return "".join(bar)


def _line(pieces: list[tuple[int, str]]) -> str:
    texts: list[str] = []
    edge = 0
    for column, text in sorted(pieces):
        texts += " " * (column - edge), text
        edge = column + display_width(text)
    return "".join(texts).rstrip()
