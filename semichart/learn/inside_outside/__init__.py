"""EM on sentences that have no trees."""
