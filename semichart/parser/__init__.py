"""Parsers, and the charts and forests that they give."""

from semichart.parser.chart import Chart
from semichart.parser.forest import Forest
from semichart.parser.parsers import CKYParser
from semichart.parser.prefix import Prefix

__all__ = ["CKYParser", "Chart", "Forest", "Prefix"]
