"""Finding the trees in Penn-style files and folders."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from semichart._support.files import Source, name_of, read_lines
from semichart.errors import InputError
from semichart.tree import Tree

ROOT_LABELS = frozenset({"", "ROOT", "TOP", "VROOT", "S1"})

_BRACKET = re.compile(r"\\[\\()]|[()]")
_OPENING = re.compile(r"\(\s*([^\s()]*)")
_NESTED = re.compile(r"\([^()]*\(")
_COMMENT_MARKS = ("*", "#", "%", ";", "//")
_NOT_DATA = re.compile(r"\.|(readme|licen[cs]e|copying|changes|changelog)\b|.*~$", re.IGNORECASE)


def read_trees(*sources: Source) -> Iterator[Tree]:
    """The trees of files, folders and binary streams, in order and as they are written.

    Text between trees, and trees that have no word, are passed over. A broken tree raises
    `InputError` with its file and line.
    """
    for source in sources:
        found = False
        for tree in read_entries(source):
            if tree is not None and tree.leaves():
                found = True
                yield tree
        if not found:
            mend = "trees are written as (S (NP (PRP we)) (VP (VBP eat)))"
            raise InputError("there are no trees here", file=name_of(source), mend=mend)


def read_entries(source: Source) -> Iterator[Tree | None]:
    """Every tree, and None for each empty line between trees."""
    for file in _files_in(source):
        for number, text in _pieces(read_lines(file), name_of(file)):
            yield _tree(text, name_of(file), number) if text else None


def _files_in(source: Source) -> Iterator[Source]:
    if not (isinstance(source, str | os.PathLike) and os.path.isdir(source)):
        yield source
        return
    for path in sorted(Path(source).iterdir()):
        if not _NOT_DATA.match(path.name):
            yield from _files_in(path)


def _pieces(lines: Iterable[str], file: str | None) -> Iterator[tuple[int, str]]:
    """Each tree's first line number and its text, which keeps its columns; "" for an empty line."""
    held: list[str] = []
    first = depth = escaped = 0
    for number, line in enumerate(lines, 1):
        # A \) may have been a word that ends in a backslash, and so have closed the tree.
        if held and ((depth <= escaped and line[:1].strip()) or _opens_again(held[0], line)):
            yield first, "\n".join(held)
            held, depth, escaped = [], 0, 0
        if not held and not line.lstrip().startswith("("):
            if not line.strip():
                yield number, ""
            elif not _is_header(line):
                raise _stray(line, file, number, len(line) - len(line.lstrip()))
            continue
        begin = 0
        for match in _BRACKET.finditer(line):
            if not depth:
                if line[begin : match.end()].strip() != "(":
                    break
                first = number
            depth += (match[0] == "(") - (match[0] == ")")
            escaped += match[0] == "\\)"
            if not depth:
                yield first, "\n".join([*held, " " * begin + line[begin : match.end()]])
                held, escaped, begin = [], 0, match.end()
        if depth:
            held.append(" " * begin + line[begin:])
        elif (rest := line[begin:].lstrip()) and not rest.startswith("#"):
            raise _stray(line, file, number, len(line) - len(rest))
    if held:
        yield first, "\n".join(held)


def _opens_again(first_line: str, line: str) -> bool:
    """Whether a line begins the next tree, so that a missing ) cannot swallow the whole file."""
    new = _OPENING.match(line)
    old = new and _OPENING.search(first_line)
    return bool(new and old and new[1] == old[1] and new[1] in ROOT_LABELS)


def _is_header(line: str) -> bool:
    if line.lstrip().startswith(_COMMENT_MARKS):
        return True
    return line.count("(") == line.count(")") and not _NESTED.search(line)


def _stray(line: str, file: str | None, number: int, offset: int) -> InputError:
    if line[offset] == ")":
        reason, mend = "this ) closes nothing", "remove it, or write a word ) as -RRB-"
    else:
        reason = "this text is outside any tree"
        mend = "look for a missing ( or a ) too many, or begin a comment with #"
    return InputError(
        reason, file=file, line=number, column=offset + 1, source_line=line, mend=mend
    )


def _tree(text: str, file: str | None, first_line: int) -> Tree:
    try:
        tree = Tree.from_string(text)
    except InputError as error:
        error.file, error.line = file, first_line + (error.line or 1) - 1
        raise
    # The words ( and ), written bare, balance each other and would vanish without this.
    if tree.leaves() and any(not (node.label or node.children) for node in tree.subtrees()):
        mend = "write the words ( and ) as -LRB- and -RRB-"
        raise InputError("this tree has an empty ()", file=file, line=first_line, mend=mend)
    return tree
