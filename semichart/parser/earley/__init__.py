"""Earley's algorithm and its outside pass. Start with `steps.py`."""
