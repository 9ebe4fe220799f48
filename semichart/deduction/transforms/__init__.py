"""Rewriting rules into others that give the same answers with less work."""
