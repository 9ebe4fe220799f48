"""`semichart score`: how close predicted trees are to a treebank's."""

import json
from typing import Any

import click

from semichart import treebank
from semichart.cli.options import encoding_unless_ours
from semichart.cli.reporting import complain
from semichart.cli.sources import file_or_stdin, treebank_options
from semichart.treebank.files.reading import TreeReader
from semichart.treebank.nodes import PUNCTUATION
from semichart.treebank.scoring import paired


@click.command(short_help="Score predicted trees against gold ones.")
@click.argument("gold", metavar="GOLD")
@click.argument("predicted", metavar="PREDICTED")
@click.option(
    "--max-length",
    metavar="N",
    type=click.IntRange(min=1),
    help="Score only the sentences of up to N words.",
)
@click.option(
    "--punctuation",
    metavar="TAGS",
    default=" ".join(sorted(PUNCTUATION)),
    show_default=True,
    help="The tags to leave out, with spaces between them.",
)
@click.option("--json", "in_json", is_flag=True, help="Print one JSON object.")
@treebank_options
def score(
    gold: str,
    predicted: str,
    max_length: int | None,
    punctuation: str,
    in_json: bool,
    reading: dict[str, Any],
) -> None:
    """Print labelled precision, recall and F1, and EVALB's other measures.

    GOLD and PREDICTED are files or folders of bracketed trees, or - for standard input. An empty
    line in PREDICTED is a sentence with no parse.
    """
    truths = TreeReader(**reading).entries(file_or_stdin(gold))
    reading["encoding"] = encoding_unless_ours(predicted, "(")
    pairs = paired(
        truths, TreeReader(**reading).entries(file_or_stdin(predicted), may_be_empty=True)
    )
    result = treebank.score(*pairs, max_length=max_length, punctuation=punctuation)
    for sentence, reason in result.mismatched:
        complain(f"sentence {sentence} counts as unparsed: {reason}")
    click.echo(json.dumps(result.as_dict()) if in_json else str(result))
