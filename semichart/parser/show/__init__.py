"""Charts as text and as HTML."""
