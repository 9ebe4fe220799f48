"""`semichart demo`: one sentence, one grammar, every built-in semiring."""

from importlib import resources

import click

from semichart import CKYParser, Forest, Grammar
from semichart.cli.values import K_BEST, as_text, probability_text, semiring_named

_SENTENCE = "time flies like an arrow"
_DIGITS = 6
_QUESTIONS = {
    "boolean": "Is there a tree?",
    "counting": "How many trees?",
    "viterbi": "How probable is the best tree?",
    "min-weight": "What does it cost, in bits?",
    "inside": "How probable is the sentence?",
    "log-inside": "And its natural log?",
    K_BEST: "How probable are the best three?",
}


@click.command(short_help="Parse one sentence in seven semirings.")
def demo() -> None:
    """Parse "time flies like an arrow" with a bundled grammar, in seven semirings."""
    # Imported here so that the other commands start sooner.
    from rich import box
    from rich.console import Console
    from rich.table import Table

    text = (resources.files("semichart.grammar") / "bundled/time-flies.pcfg").read_text("utf-8")
    grammar = Grammar.from_string(text)
    parsers = {name: CKYParser(grammar, semiring_named(name, k=3)) for name in _QUESTIONS}

    table = Table("semiring", "question", "answer", box=box.SIMPLE_HEAD, show_edge=False)
    for name, question in _QUESTIONS.items():
        value = parsers[name].parse(_SENTENCE)
        if name == K_BEST:
            answer = ", ".join(probability_text(parse, _DIGITS) for parse in value)
        else:
            answer = as_text(value, _DIGITS)
        table.add_row(name, question, answer)

    sections = {
        "The grammar": text.strip(),
        f'The Viterbi chart of "{_SENTENCE}"': parsers["viterbi"].chart(_SENTENCE),
        "The best tree": Forest(grammar, _SENTENCE).best().tree,
    }
    for heading, body in sections.items():
        click.secho(heading, bold=True)
        click.echo(f"\n{body}\n")
    click.secho("One recurrence, seven answers\n", bold=True)
    Console().print(table)
