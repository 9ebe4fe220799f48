"""Finding out what a semiring's ⊕ and ⊗ compute, by calling them on symbols. See `paths.py`."""
