"""Times 64 points of the `wake` example in one call, against 64 calls. Fails below the target."""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import eev
import numpy as np

TARGET = 5


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        example = shutil.copytree(Path(__file__).parents[1] / "eev" / "cases" / "wake", Path(folder) / "wake")
        case = example / "case.ron"
        case.write_text(case.read_text().replace("end: 9", "end: 0.6").replace("from: 7", "from: 0.5"))
        model = eev.Model(case, ["speed", "nu"], ["body.fx"], progress=False)
    points = np.random.default_rng(1).uniform([0.9, 0.9e-3], [1.1, 1.1e-3], (64, 2))
    model(points[0])
    began = time.perf_counter()
    together = model(points)
    between = time.perf_counter()
    apart = np.array([model(point) for point in points])
    one, many = between - began, time.perf_counter() - between
    difference = np.abs(apart / together - 1).max()
    print(
        f"one call: {one:.2f} s; 64 calls: {many:.1f} s; ratio {many / one:.1f}; they differ by {difference:.0e}"
    )
    sys.exit(many < TARGET * one)


if __name__ == "__main__":
    main()
