"""Questions about all the parses of one sentence."""
