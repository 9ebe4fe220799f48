"""Dense grammars, parsed by matrix products."""
