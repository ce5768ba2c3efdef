"""Times OpenFOAM on the steady flow in the lid-driven cube at Re = 1000, on one core.

    python cube_openfoam.py ERROR [CELLS GRADING]

It prints, as JSON, the least processor seconds that bring the centre-line velocities within ERROR of Albensoeder and
Kuhlmann's, with the cells a side and the error then. It needs Debian's package `openfoam`.

With CELLS and GRADING it prints the seconds and the error along that one run instead.

The settings are the fastest that were found: SIMPLEC with central differences, little relaxation and loose inner
solves, on a mesh that is graded toward the walls. A run is charged only up to the iteration from which it stays within
ERROR, which no user could know. Meshing is not counted.
"""

import array
import csv
import itertools
import json
import math
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

CELLS = [24, 32, 36, 40, 48, 56, 64]
# The largest cell over the smallest.
GRADINGS = [4.0, 8.0]
RELAXATION = 0.97
ITERATIONS_A_CELL = 4
WRITE_EVERY = 10
REFERENCES = Path(__file__).parents[2] / "verification"


def dictionaries(cells: int, grading: float) -> dict[str, str]:
    graded = f"((0.5 0.5 {grading}) (0.5 0.5 {1 / grading}))"
    return {
        "system/blockMeshDict": f"""
            vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1) (0 1 1));
            blocks (hex (0 1 2 3 4 5 6 7) ({cells} {cells} {cells}) simpleGrading ({graded} {graded} {graded}));
            boundary (lid {{ type wall; faces ((4 5 6 7)); }});
            defaultPatch {{ name walls; type wall; }}""",
        "system/controlDict": f"""
            application simpleFoam; startFrom startTime; startTime 0; stopAt endTime;
            endTime {ITERATIONS_A_CELL * cells}; deltaT 1; runTimeModifiable false;
            writeControl timeStep; writeInterval {WRITE_EVERY}; writeFormat binary;""",
        "system/fvSchemes": """
            ddtSchemes { default steadyState; } gradSchemes { default Gauss linear; }
            divSchemes { default Gauss linear; div(phi,U) bounded Gauss linear; }
            laplacianSchemes { default Gauss linear orthogonal; }
            interpolationSchemes { default linear; } snGradSchemes { default orthogonal; }""",
        "system/fvSolution": f"""
            solvers {{
                p {{ solver GAMG; smoother DIC; tolerance 0; relTol 0.3; }}
                U {{ solver smoothSolver; smoother DILU; tolerance 0; relTol 0.1; maxIter 5; }}
            }}
            SIMPLE {{ consistent yes; pRefCell 0; pRefValue 0; }}
            relaxationFactors {{ equations {{ U {RELAXATION}; }} }}""",
        "constant/transportProperties": "transportModel Newtonian; nu 1e-3;",
        "constant/turbulenceProperties": "simulationType laminar;",
        "0/U": """
            dimensions [0 1 -1 0 0 0 0]; internalField uniform (0 0 0);
            boundaryField { lid { type fixedValue; value uniform (1 0 0); } walls { type noSlip; } }""",
        "0/p": """
            dimensions [0 2 -2 0 0 0 0]; internalField uniform 0;
            boundaryField { ".*" { type zeroGradient; } }""",
    }


def centres(cells: int, grading: float) -> list[float]:
    half = [grading ** (index / (cells // 2 - 1)) for index in range(cells // 2)]
    widths = [width / (2 * sum(half)) for width in half + half[::-1]]
    return [end - width / 2 for end, width in zip(itertools.accumulate(widths), widths, strict=True)]


def cubic(nodes: list[float], x: float) -> list[tuple[int, float]]:
    """The four nearest nodes, with their weights."""
    near = sorted(range(len(nodes)), key=lambda index: abs(nodes[index] - x))[:4]
    return [(i, math.prod((x - nodes[k]) / (nodes[i] - nodes[k]) for k in near if k != i)) for i in near]


def error(field: Path, nodes: list[float]) -> float:
    data, cells = field.read_bytes(), len(nodes)
    start = data.index(b"(", data.index(b"internalField")) + 1
    velocity = array.array("d", data[start : start + 24 * cells**3])
    differences = []
    for name, component in [("u", 0), ("w", 2)]:
        lines = (REFERENCES / f"albensoeder_kuhlmann2005_{name}.csv").read_text().splitlines()
        for position, published in list(csv.reader(line for line in lines if line[0].isdigit()))[1:-1]:
            x, z = (0.5, float(position)) if name == "u" else (float(position), 0.5)
            terms = itertools.product(cubic(nodes, x), cubic(nodes, 0.5), cubic(nodes, z))
            value = sum(
                a * b * c * velocity[3 * (i + cells * (j + cells * k)) + component]
                for (i, a), (j, b), (k, c) in terms
            )
            differences.append(abs(value - float(published)))
    return max(differences)


def history(cells: int, grading: float) -> list[tuple[float, float]]:
    """The processor seconds and the error at each written iteration."""
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam"} | dict(os.environ)
    with tempfile.TemporaryDirectory() as folder:
        for name, text in dictionaries(cells, grading).items():
            path = Path(folder, name)
            kind = {"U": "volVectorField", "p": "volScalarField"}.get(path.name, "dictionary")
            path.parent.mkdir(exist_ok=True)
            path.write_text(
                f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}\n{text}\n"
            )
        for program in ["blockMesh", "simpleFoam"]:
            log = subprocess.run(
                [program], cwd=folder, env=environment, capture_output=True, text=True, check=True
            )
        seconds = [float(time) for time in re.findall(r"ExecutionTime = (\S+) s", log.stdout)]
        written = range(WRITE_EVERY, len(seconds) + 1, WRITE_EVERY)
        return [
            (seconds[step - 1], error(Path(folder, f"{step}/U"), centres(cells, grading))) for step in written
        ]


def fastest(allowed: float) -> tuple[float, int, float]:
    for cells in CELLS:
        found = []
        for grading in GRADINGS:
            within = list(
                itertools.takewhile(lambda entry: entry[1] <= allowed, reversed(history(cells, grading)))
            )
            found += [(seconds, cells, reached) for seconds, reached in within[-1:]]
        if found:
            return min(found)
    raise SystemExit(f"no mesh of up to {CELLS[-1]} cells a side reaches {allowed}")


if __name__ == "__main__":
    print(
        json.dumps(
            history(int(sys.argv[2]), float(sys.argv[3])) if sys.argv[2:] else fastest(float(sys.argv[1]))
        )
    )
