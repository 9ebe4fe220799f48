"""The Johns Hopkins course format: weight, left side, right side."""

from semichart.grammar.formats.contents import Contents, refusal
from semichart.grammar.formats.fields import Table, spelled_rules, symbols
from semichart.grammar.formats.source import SourceText, brief
from semichart.rule import Scale

START = "ROOT"


def read(source: SourceText, start: str | None, weights: Scale | None) -> Contents:
    table = Table(source, weights, comment="#")
    table.require_rows("1 ROOT hello")
    for row in table.rows:
        if len(row.fields) == 1:
            mend = "write a weight, a left side and a right side"
            raise table.error(row, 1, "this line has only one field", mend)
        if source.lines[row.number].split()[2:] == ["#"]:
            mend = "remove it for an empty rule; only other formats can hold the word #"
            raise table.error(row, 2, "this # could be a word or a comment", mend)
    left_sides = {row.fields[1] for row in table.rows}
    rules = [
        table.rule(row, row.fields[1], symbols(row.fields[2:], left_sides), weight=0)
        for row in table.rows
    ]
    return table.contents(rules, START if start is None else start)


def write(contents: Contents) -> str:
    contents.require_plain("gr")
    if contents.start != START:
        mend = f"start from a new rule {START} -> {contents.start} (convert --root {START})"
        raise refusal("gr", f"a start symbol other than {START}", mend)
    lines = ["\t".join(fields).rstrip() for fields in spelled_rules(contents, "gr")]
    for line in lines:
        if "#" in line:
            raise refusal("gr", f"the # in {brief(line)}", "rename that symbol")
    return "\n".join(lines)
