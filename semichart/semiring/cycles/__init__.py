"""Exact sums through cycles: closure, elimination and Newton's method."""
