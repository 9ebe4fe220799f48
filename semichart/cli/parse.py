"""`semichart parse`: the best tree, or any semiring's value, for each sentence."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from semichart import Chart, CKYParser, Forest, Grammar
from semichart.cli.answers import Answers
from semichart.cli.options import memory_size, read_sentences
from semichart.cli.reporting import BAD_INPUT, FAILURES, complain, reason
from semichart.cli.values import DEFAULT_K, K_BEST, SEMIRING_NAMES, as_json, semiring_named
from semichart.errors import NoParseError
from semichart.rule import SCALES, Scale


@click.command(short_help="Parse sentences with a grammar.")
@click.argument("grammar_path", metavar="GRAMMAR")
@click.argument("sentences", metavar="[SENTENCE]...", nargs=-1)
@click.option("-i", "--input", "input_path", metavar="FILE", help="Read one sentence a line.")
@click.option(
    "-s",
    "--semiring",
    "names",
    metavar="NAME",
    multiple=True,
    type=click.Choice(SEMIRING_NAMES, case_sensitive=False),
    help=f"Print this value instead of the tree; repeatable. One of: {', '.join(SEMIRING_NAMES)}.",
)
@click.option("-k", metavar="N", type=click.IntRange(min=1), help="Print the N best trees.")
@click.option("--chart", "with_charts", is_flag=True, help="Print the chart too.")
@click.option("--json", "in_json", is_flag=True, help="Print one JSON object a line.")
@click.option("--start", metavar="SYMBOL", help="Use this start symbol.")
@click.option("--weights", type=click.Choice(SCALES), help="How to read the grammar's weights.")
@click.option(
    "--max-memory",
    metavar="SIZE",
    callback=memory_size,
    help="The most that one chart may take, such as 500M.  [default: 4G]",
)
def parse(
    grammar_path: str,
    sentences: tuple[str, ...],
    input_path: str | None,
    names: tuple[str, ...],
    k: int | None,
    with_charts: bool,
    in_json: bool,
    start: str | None,
    weights: Scale | None,
    max_memory: int | None,
) -> int:
    """Print the best tree of each SENTENCE, or of each line of standard input.

    Put each sentence in quotes, with spaces between its words. A sentence with no parse gets an
    empty line, and the reason on standard error.
    """
    inputs = read_sentences(sentences, input_path)
    grammar = Grammar.load(grammar_path, start=start, weights=weights)
    names = (*names, K_BEST) if k else names
    write_chart = (as_json if in_json else str) if with_charts else None
    questions = _Questions(grammar, names, k or DEFAULT_K, write_chart, max_memory)
    block_end = [""] if with_charts or K_BEST in names else []
    for place, words in inputs:
        answers = questions.ask(words)
        if in_json:
            click.echo(answers.json_line(with_best=not names))
        else:
            click.echo("\n".join(answers.text_lines() + block_end))
        if answers.error:
            complain(f"{place}: {answers.error}")
    return BAD_INPUT if questions.any_failed else 0


class _Questions:
    """What was asked of every sentence. One answer that fails does not lose the others."""

    def __init__(
        self,
        grammar: Grammar,
        names: tuple[str, ...],
        k: int,
        write_chart: Callable[[Chart[Any]], object] | None,
        max_memory: int | None,
    ) -> None:
        self.grammar = grammar
        self.names = names
        self.write_chart = write_chart
        self.limits: dict[str, Any] = {"max_memory": max_memory} if max_memory else {}
        self.parsers = {
            name: CKYParser(grammar, semiring_named(name, k), **self.limits)
            for name in names or (["viterbi"] if write_chart else [])
        }
        self.any_failed = False

    def ask(self, words: list[str]) -> Answers:
        answers = Answers(words, values=dict.fromkeys(self.names))
        for name, parser in self.parsers.items():
            with self._noting_errors(answers):
                if self.write_chart is None:
                    answers.values[name] = parser.parse(words)
                    continue
                chart = parser.chart(words)
                if name in self.names:
                    answers.values[name] = chart.total
                answers.charts[name] = self.write_chart(chart)
        # With no tree among the k best, it is the forest that can say why.
        if not self.names or not answers.values.get(K_BEST, True):
            with self._noting_errors(answers):
                best = Forest(self.grammar, words, **self.limits).best()
                answers.best = None if self.names else best
        return answers

    @contextmanager
    def _noting_errors(self, answers: Answers) -> Iterator[None]:
        try:
            yield
        except FAILURES as error:
            answers.error = answers.error or reason(error)
            self.any_failed |= not isinstance(error, NoParseError)
