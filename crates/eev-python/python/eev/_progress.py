"""What a call tells while it runs, and after."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# A shorter call shows nothing, so that a loop of them stays quiet.
PATIENCE = 1.0
# A log gets a line at most so often.
LOG_INTERVAL = 5.0


@contextmanager
def progress_line(is_shown: bool) -> Iterator[Callable[[int, float, float], None]]:
    """One line that is redrawn on a terminal or in a notebook, and an occasional one in a log."""
    redraws = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    due, width = time.monotonic() + PATIENCE, 0

    def show(step: int, now: float, end: float) -> None:
        nonlocal due, width
        if not is_shown or time.monotonic() < due:
            return
        line = f"step {step}, t = {now:.6g} of {end:.6g}" if end > 0 else "finding the steady flows"
        if redraws:
            width = max(width, len(line))
            print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
        else:
            due = time.monotonic() + LOG_INTERVAL
            print(line, file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)


def warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=3)
