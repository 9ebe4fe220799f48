"""What `semichart parse` found out about one sentence, as text and as JSON."""

import json
from dataclasses import dataclass, field
from typing import Any

from semichart import Parse
from semichart.cli.values import K_BEST, as_json, as_text, probability_text


@dataclass
class Answers:
    """`values` and `charts` go by semiring name; `error` says why an answer is missing."""

    words: list[str]
    best: Parse | None = None
    values: dict[str, Any] = field(default_factory=dict)
    charts: dict[str, Any] = field(default_factory=dict)  # Already as text or as JSON.
    error: str | None = None

    def text_lines(self) -> list[str]:
        """The best tree or a line of values, then the k best trees, then the charts."""
        lines = [str(self.best.tree)] if self.best else []
        if columns := [value for name, value in self.values.items() if name != K_BEST]:
            lines.append("\t".join("" if value is None else as_text(value) for value in columns))
        lines += [f"{probability_text(p)}\t{p.tree}" for p in self.values.get(K_BEST) or ()]
        for name, chart in self.charts.items():
            lines += [f"{name} chart:", chart]
        return lines

    def json_line(self, *, with_best: bool) -> str:
        """One JSON object, whose keys depend on what was asked and not on the sentence."""
        record: dict[str, Any] = {"words": self.words}
        if with_best:
            record |= as_json(self.best) or dict.fromkeys(["tree", "prob", "log_prob", "cost"])
        record["values"] = {name: as_json(value) for name, value in self.values.items()}
        record["charts"] = self.charts
        record["error"] = self.error
        return json.dumps(record, allow_nan=False)
