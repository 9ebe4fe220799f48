"""What one run was asked for, and the data that it reads."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Settings:
    shared: Path
    sentence_limit: int | None
    repeats: int
    plot: Path | None = None

    def grammar_path(self, name):
        return self.shared / f"data/bench/{name}.pcfg"

    def sentences(self):
        lines = (self.shared / "data/bench/sentences.txt").read_text("utf-8").splitlines()
        return [line.split() for line in lines]

    def examples(self, name, lengths=range(1, 64)):
        """Sentences of these lengths, each with the right answer to every kind of question."""
        table = (self.shared / f"data/bench/{name}.expected.tsv").read_text("utf-8").splitlines()
        examples = []
        for words, row in zip(self.sentences(), table[1:], strict=True):
            best, total = map(float, row.split())
            if len(words) in lengths:
                parses = float(best > float("-inf"))
                examples.append((words, {"best": best, "total": total, "parses": parses}))
        return examples[: self.sentence_limit]
