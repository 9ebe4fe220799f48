"""The steps of five ways to parse, for teaching."""
