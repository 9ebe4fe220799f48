"""Reading a grammar together with the warnings that it gives."""

import warnings

from semichart import Grammar


def with_doubts(text, **options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return Grammar.from_string(text, **options), [warning.message for warning in said]
