"""A grammar in numbers: binarised, and weighted in a semiring."""
