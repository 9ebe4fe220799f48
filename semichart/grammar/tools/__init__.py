"""Checks, Chomsky normal form and generation."""
