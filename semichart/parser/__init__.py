"""Parsers, and the charts and forests that they give."""

from semichart.parser.chart import Chart
from semichart.parser.forest import Forest
from semichart.parser.parsers import CKYParser

__all__ = ["CKYParser", "Chart", "Forest"]
