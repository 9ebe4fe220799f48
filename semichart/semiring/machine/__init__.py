"""Semirings as parsers compute in them: arithmetics and their shortcuts."""
