"""Whole commands, from the start of Python to the last line, with and without cached kernels."""

import compileall
import os
import subprocess
import sys
import tempfile
import time

import semichart
from benchmarks.report import print_table, verdict


def run(settings):
    compileall.compile_dir(semichart.__path__[0], quiet=1)  # Python's bytecode, as installing does
    longest = " ".join(max(settings.sentences(), key=len))
    parse = ["parse", settings.grammar_path("gum-h1"), longest]
    commands = [("semichart demo", ["demo"], 1), ("semichart parse, gum-h1, 40 words", parse, None)]
    rows = []
    for name, arguments, target in commands:
        with tempfile.TemporaryDirectory() as cache:
            first, *later = (_seconds(arguments, cache) for _ in range(1 + settings.repeats))
        judged = verdict(first, target, " s") if target else ""
        rows.append([name, f"{first:.2f}", judged, f"{min(later):.2f}"])
    print_table("Start-up", ["Command", "First run, s", "Target", "Later runs, s"], rows)


def _seconds(arguments, cache):
    command = [sys.executable, "-m", "semichart", *arguments]
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    begin = time.perf_counter()
    subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - begin
