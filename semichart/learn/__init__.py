"""Training a grammar's weights: EM on sentences, and log-linear models on trees."""

from semichart.learn.checkpoint import Iteration
from semichart.learn.inside_outside import Training, em
from semichart.learn.log_linear import Fit, LogLinear
from semichart.learn.pseudo_counts import read_pseudo_counts

__all__ = ["Fit", "Iteration", "LogLinear", "Training", "em", "read_pseudo_counts"]
