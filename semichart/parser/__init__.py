"""Parsers, and the charts and forests that they give."""

from semichart.parser.chart import Chart
from semichart.parser.forest import Forest
from semichart.parser.lattice import Lattice
from semichart.parser.parsers import CKYParser, EarleyParser
from semichart.parser.prefix import Prefix
from semichart.parser.walk import Way

__all__ = ["CKYParser", "Chart", "EarleyParser", "Forest", "Lattice", "Prefix", "Way"]
