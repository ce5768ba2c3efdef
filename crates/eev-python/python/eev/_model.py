"""A case as a function of its inputs."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._progress import progress_line, warn


class Model:
    """Maps an (N, inputs) array to an (N, outputs) array, as one ensemble.

    An input is a random variable, a name from `define`, or a name that the formulas leave open. Other random
    variables stay at their medians, and `sampling` is not used. An output is a column of `final.csv`. The
    defaults are all random variables and all quantities. The mesh and its analysis serve every call.
    """

    def __init__(
        self,
        case: str | PathLike[str],
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        *,
        progress: bool = True,
    ) -> None:
        self._response = _native.Response(Path(case), _names(inputs), _names(outputs))
        self._progress = progress

    @property
    def inputs(self) -> list[str]:
        return self._response.inputs

    @property
    def outputs(self) -> list[str]:
        return self._response.outputs

    def __call__(self, points: ArrayLike) -> NDArray[np.float64]:
        """The outputs at the last time. A single point may be a plain list, and so are its outputs then."""
        try:
            array = np.asarray(points, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise _native.InputError(f"the points must be an array of numbers: {error}") from error
        if array.ndim not in (1, 2) or array.shape[-1] != len(self.inputs):
            raise _native.InputError(
                f"the points need the shape (N, {len(self.inputs)}), with a column for each of "
                f"{self.inputs}, but have {array.shape}"
            )
        with progress_line(self._progress) as show:
            values, warnings = self._response.evaluate(np.atleast_2d(array).tolist(), show)
        warn(warnings)
        return np.array(values, dtype=np.float64).reshape(*array.shape[:-1], len(self.outputs))

    def __repr__(self) -> str:
        return f"<eev.Model from {self.inputs} to {self.outputs}>"


def _names(names: Sequence[str] | None) -> list[str] | None:
    if names is None:
        return None
    return [names] if isinstance(names, str) else list(names)
