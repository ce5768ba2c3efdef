"""Incompressible flow with uncertain inputs: the mean, the spread, and which input causes it."""

from ._model import Model
from ._native import InputError, RunError, __version__
from ._results import Results, load, run

__all__ = ["InputError", "Model", "Results", "RunError", "__version__", "load", "run"]
