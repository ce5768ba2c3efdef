"""Times one sparse direct solver on a system from `eev run --dump-system`.

    time_peer.py PARDISO|MUMPS|UMFPACK FOLDER

Prints [seconds to factor, seconds to solve, backward error], each the best of several runs, with the
analysis left out. It needs scipy; PARDISO needs pypardiso; MUMPS and UMFPACK need a C compiler and
Debian's libmumps-seq-dev, libsuitesparse-dev and libopenblas-dev.
"""

import ctypes
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

# An old OpenBLAS picks slow kernels on a processor that it does not know. It reads this when it loads.
for variable in [name for name in os.environ if name.startswith("OPENBLAS_")]:
    del os.environ[variable]
if Path("/proc/cpuinfo").exists() and "avx512f" in Path("/proc/cpuinfo").read_text():
    os.environ["OPENBLAS_CORETYPE"] = "SkylakeX"

import numpy as np
import scipy.io

# Factors, and solves for all columns.
Solver = tuple[Callable[[], object], Callable[[], Any]]


def pardiso(matrix: Any, rhs: Any, matching: int) -> Solver:
    from pypardiso import PyPardisoSolver

    solver = PyPardisoSolver(mtype=11)
    # METIS ordering, no refinement, next to no pivot perturbation; scaling and matching as asked.
    for setting, value in [(1, 1), (2, 2), (8, 0), (10, 20), (11, matching), (13, matching)]:
        solver.set_iparm(setting, value)

    def run(phase: int) -> Any:
        solver.set_phase(phase)
        return solver._call_pardiso(matrix, rhs)

    run(11)
    return lambda: run(22), lambda: run(33)


def compiled(name: str, matrix: Any, rhs: Any, folder: Path) -> Solver:
    """A solver behind the three functions that each C file beside this one has."""
    library = {"mumps": "-ldmumps_seq", "umfpack": "-lumfpack"}[name]
    source, binary = Path(__file__).with_name(f"{name}.c"), folder.resolve() / f"{name}.so"
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", binary, library], check=True)
    solver, columns, solution = ctypes.CDLL(str(binary)), matrix.tocsc(), rhs.copy(order="F")
    arrays = [columns.indptr.astype(np.int64), columns.indices.astype(np.int64), columns.data]

    def call(function: str, *buffers: Any) -> Any:
        sizes = [ctypes.c_long(size) for size in rhs.shape]
        pointers = [ctypes.c_void_p(buffer.ctypes.data) for buffer in [*arrays, *buffers]]
        if status := getattr(solver, function)(*sizes, *pointers):
            raise RuntimeError(f"{name} failed in {function} with status {status}")
        return solution

    call("analyse")
    return lambda: call("factor"), lambda: call("solve", rhs, solution)


def best_time(work: Callable[[], object]) -> float:
    times: list[float] = []
    while len(times) < 3 and sum(times) < 10:
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def measure(solver: Solver, matrix: Any, rhs: Any) -> list[float]:
    factor, solve = solver
    seconds = [best_time(factor), best_time(solve)]
    solution = solve()
    error = abs(matrix @ solution - rhs).max() / (abs(matrix) @ abs(solution) + abs(rhs)).max()
    return [*seconds, float(error)]


def main(peer: str, folder: Path) -> None:
    matrix = scipy.io.mmread(folder / "matrix.mtx").tocsr()
    rhs = np.asfortranarray(scipy.io.mmread(folder / "rhs.mtx"))
    if peer == "PARDISO":
        runs = [measure(pardiso(matrix, rhs, matching), matrix, rhs) for matching in (0, 1)]
    else:
        runs = [measure(compiled(peer.lower(), matrix, rhs, folder), matrix, rhs)]
    # The fastest setting among those that solve the system.
    print(json.dumps(min(runs, key=lambda run: (not run[2] < 1e-10, run[0] + run[1]))))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
