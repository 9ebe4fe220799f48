"""Log-linear grammars, trained on trees."""
