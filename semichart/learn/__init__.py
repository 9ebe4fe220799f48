"""Training a grammar's weights: EM on sentences, and log-linear models on trees."""

from semichart.learn.inside_outside.checkpoint import Iteration
from semichart.learn.inside_outside.pseudo_counts import read_pseudo_counts
from semichart.learn.inside_outside.training import Training, em
from semichart.learn.log_linear.fitting import Fit, LogLinear

__all__ = ["Fit", "Iteration", "LogLinear", "Training", "em", "read_pseudo_counts"]
