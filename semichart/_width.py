"""How wide text is in a terminal."""

import unicodedata


def display_width(text: str) -> int:
    """Columns taken: two for an East Asian wide character, none for a mark that combines."""
    return len(text) if text.isascii() else sum(map(_columns, text))


def pad(text: str, width: int) -> str:
    return text + " " * (width - display_width(text))


def _columns(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1
