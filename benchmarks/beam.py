"""What pruning gains in speed and loses in F1, with the default induced grammar."""

import math
import time

from benchmarks.report import print_table
from semichart import Forest
from semichart.treebank import clean, induce, score

BEAMS = [None, 1e-5, 1e-4, 1e-3, 1e-2]


def run(settings):
    grammar = induce(settings.trees["train"])
    gold = [tree for tree in settings.trees["dev"] if len(clean(tree).leaves()) <= 40]
    gold = gold[: settings.sentence_limit]
    sentences = [clean(tree).leaves() for tree in gold]

    # The beams take turns on each sentence, and each one's best time counts. So noise falls on all
    # alike, and the first does not pay for compiling or for cold caches.
    seconds, trees = dict.fromkeys(BEAMS, 0.0), {beam: [] for beam in BEAMS}
    for words in sentences:
        least, found = dict.fromkeys(BEAMS, math.inf), {}
        for beam in BEAMS * settings.repeats:
            begin = time.perf_counter()
            found[beam] = _best_tree(grammar, words, beam)
            least[beam] = min(least[beam], time.perf_counter() - begin)
        for beam in BEAMS:
            trees[beam].append(found[beam])
            seconds[beam] += least[beam]
    rows = [
        [
            f"{beam:g}" if beam else "none",
            f"{seconds[None] / seconds[beam]:.2f}",
            f"{score(gold, trees[beam]).f1:.2f}",
            sum(tree == exact for tree, exact in zip(trees[beam], trees[None], strict=True)),
            trees[beam].count(None),
        ]
        for beam in BEAMS
    ]
    header = ["Beam", "Times as fast", "F1", "Same tree as exact", "No tree"]
    print_table(f"Best trees for {len(gold)} development sentences of up to 40 words", header, rows)


def _best_tree(grammar, words, beam):
    forest = Forest(grammar, words, beam=beam)
    return forest.best().tree if forest else None
