"""Counting the trees of the Alvey feature grammar, against NLTK's chart parser.

A feature grammar remembers what it has unified. So each parser starts in a new process, with no
warming up, and meets each sentence once.
"""

import time

from benchmarks.race import own_process
from benchmarks.report import at_least, print_table

TARGET = 20
LONGEST_RACED = 10  # words; NLTK takes up to minutes on the longer sentences
RACED = 20
# For three published counts, what NLTK 3.10 finds instead; each goes by its first words.
AS_NLTK_COUNTS = {"why is she having": 375, "kim was asked whether": 360, "who did either": 62}


def run(settings):
    if not (folder := settings.published("features")):
        return
    lines = (folder / "alvey_sentences.txt").read_text("latin-1").splitlines()
    rows = [line.split(": ") for line in lines if line[:1].isdigit()]
    counts = {text.strip(): int(count) for count, text in rows}
    for opening, count in AS_NLTK_COUNTS.items():
        (text,) = (text for text in counts if text.startswith(opening))
        counts[text] = count
    short = [text for text in counts if len(text.split()) <= LONGEST_RACED]
    wanted = settings.sentence_limit or RACED
    raced = short[:: max(len(short) // wanted, 1)][:wanted]
    everything = list(counts)[: settings.sentence_limit]

    table, seconds = [], []
    runs = [("NLTK", _nltk, raced), ("semichart", _ours, raced), ("semichart", _ours, everything)]
    for name, counter, texts in runs:
        with own_process() as process:
            loading, parsing, found = process.submit(_timed, counter, folder, texts).result()
        for text, count in zip(texts, found, strict=True):
            if count != counts[text]:
                raise SystemExit(f"{name} gives {count} trees, not {counts[text]}, for: {text}")
        seconds.append(parsing)
        each = 1000 * parsing / len(texts)
        table.append([name, len(texts), f"{loading:.2f}", f"{each:,.0f}", "", ""])
    ratio = seconds[0] / seconds[1]
    table[1][-2:] = f"{ratio:.0f}", at_least(ratio, TARGET)
    header = ["Parser", "Sentences", "Load, s", "CPU ms a sentence", "Times as fast", "Target"]
    print_table("Alvey, each sentence seen once", header, table)


def _timed(counter, folder, texts):
    begin = time.process_time()
    count = counter(folder / "alvey.fcfg")
    loaded = time.process_time()
    found = [count(text.split()) for text in texts]
    return loaded - begin, time.process_time() - loaded, found


def _ours(path):
    from semichart import CKYParser, FeatureGrammar
    from semichart.semiring import Counting

    return CKYParser(FeatureGrammar.load(path), Counting()).parse


def _nltk(path):
    from inspect import signature

    from nltk import ChartParser, FeatureChartParser
    from nltk.grammar import FeatureGrammar

    # The newer versions give up on a sentence after some time, unless they are told not to.
    patient = {"max_time": None} if "max_time" in signature(ChartParser).parameters else {}
    parser = FeatureChartParser(FeatureGrammar.fromstring(path.read_text("latin-1")), **patient)
    return lambda words: sum(1 for _ in parser.parse(words))
