"""Finding every item with its ways, and summing a semiring over them."""
