from collections.abc import Callable, Sequence
from os import PathLike
from typing import TypeAlias, final

_Progress: TypeAlias = Callable[[int, float, float], None]

__version__: str

class InputError(ValueError):
    kind: str
    members: tuple[int, ...]
    time: float | None

class RunError(RuntimeError):
    kind: str
    members: tuple[int, ...]
    time: float | None

def run(
    case: PathLike[str], out: PathLike[str], existing: str, errors: bool, progress: _Progress
) -> list[str]: ...
def main(arguments: Sequence[str]) -> int: ...

@final
class Response:
    inputs: list[str]
    outputs: list[str]
    def __init__(
        self, case: PathLike[str], inputs: Sequence[str] | None, outputs: Sequence[str] | None
    ) -> None: ...
    def evaluate(
        self, points: Sequence[Sequence[float]], progress: _Progress
    ) -> tuple[list[list[float]], list[str]]: ...
