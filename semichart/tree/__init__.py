"""Trees and their text."""

from semichart.tree.tree import Tree

__all__ = ["Tree"]
