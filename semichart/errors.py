"""The errors that semichart raises on purpose."""


class SemichartError(Exception):
    """The base of every error below."""


class GrammarError(SemichartError, ValueError):
    """A grammar that cannot be read or built, with the place and the mend where they are known.

    `line` and `column` count from 1, and `source_line` is the text of that line.
    """

    def __init__(
        self,
        reason: str,
        *,
        file: str | None = None,
        line: int | None = None,
        column: int | None = None,
        source_line: str | None = None,
        mend: str | None = None,
    ) -> None:
        super().__init__(reason)
        self.reason = reason
        self.file = file
        self.line = line
        self.column = column
        self.source_line = source_line
        self.mend = mend


class NoParseError(SemichartError):
    """A question that has no answer because the sentence has no tree.

    `unknown_words` holds (position, word) for each word that the grammar lacks, counting from 0.
    """

    def __init__(self, message: str, unknown_words: tuple[tuple[int, str], ...] = ()) -> None:
        super().__init__(message)
        self.unknown_words = unknown_words


class DivergenceError(SemichartError, ArithmeticError):
    """A sum, or a search for the best tree, that a cycle in the grammar keeps from ending.

    `cycle` holds the nonterminals of that cycle.
    """

    def __init__(self, message: str, cycle: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.cycle = cycle


class LimitError(SemichartError):
    """Work refused because it would pass a limit. The message says how to raise the limit."""


class LawError(SemichartError, AssertionError):
    """A semiring breaks `law` on `values`."""

    def __init__(self, message: str, law: str = "", values: tuple[object, ...] = ()) -> None:
        super().__init__(message)
        self.law = law
        self.values = values
