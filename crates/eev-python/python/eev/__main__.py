"""The `eev` command."""

import signal
import sys

from . import _native


def main() -> None:
    # The command has its own handler, which writes a checkpoint.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["eev", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
