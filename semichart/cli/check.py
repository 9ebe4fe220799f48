"""`semichart check`: what is likely to be wrong with a grammar."""

import dataclasses
import json

import click

from semichart import Grammar
from semichart.cli.options import grammar_argument

PROBLEMS_FOUND = 1


@click.command(short_help="Say what is wrong with a grammar.")
@grammar_argument
@click.option("--json", "in_json", is_flag=True, help="Print one JSON object a problem.")
def check(grammar: Grammar, in_json: bool) -> int:
    """Print the grammar's problems, one a line. The exit status is 1 if there are any."""
    problems = grammar.check()
    for problem in problems:
        click.echo(json.dumps(dataclasses.asdict(problem)) if in_json else problem)
    if not (problems or in_json):
        click.echo("no problems found")
    return PROBLEMS_FOUND if problems else 0
