"""What the tests of corpora share, in a module that their workers can import."""

import math
import os
import signal
from collections import Counter
from contextlib import contextmanager
from functools import partial

import pytest

from semichart import Grammar

CATALAN = Grammar.from_string("S -> S S [0.4] | 'a' [0.6]")


def catalan(n):
    return math.comb(2 * n, n) // (n + 1)


def lines_of_a(lengths):
    return (" ".join("a" * length) for length in lengths)


@contextmanager
def local_cluster():
    """A client of two Dask worker processes, which listen on loopback only."""
    distributed = pytest.importorskip("distributed")
    # With no dashboard the scheduler still serves HTTP, so that needs an address too.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=scheduler,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


class Witness:
    """Squares numbers, notes each process that unpickles it, and can kill its own process."""

    def __init__(self, folder, dies_once_at=None, always_dies_at=None):
        self.folder, self.dies_once_at, self.always_dies_at = folder, dies_once_at, always_dies_at

    def __setstate__(self, state):
        vars(self).update(state)
        with open(self.folder / "loads", "a") as log:
            print(os.getpid(), file=log)

    def __call__(self, number):
        if number == self.always_dies_at or (number == self.dies_once_at and not self.has_died()):
            (self.folder / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return number * number

    def then(self, function):
        """A function from a setting to `function` with that setting, which carries the witness."""
        return lambda setting: self and partial(function, setting)

    def has_died(self):
        return (self.folder / "died").exists()

    def loads(self):
        return Counter(map(int, (self.folder / "loads").read_text().split()))
