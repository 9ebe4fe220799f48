"""Files, text, progress, graphs and workers. Nothing here knows about parsing."""
