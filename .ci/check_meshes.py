"""Checks folders of Gmsh files against their expected.csv, and runs a flow on each readable one.

check_meshes.py EEV FOLDER...
"""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

# What the message must say about each file that may be refused.
CAUSES = {
    "tri10.msh": ["triangles", "Mesh.ElementOrder"],
    "bad-truncated-ascii.msh": ["ends inside $Elements"],
    "bad-truncated-binary.msh": ["ends inside $Elements"],
    "bad-only-lines.msh": ["no cells", "Physical Surface"],
    "bad-only-faces.msh": ["Physical Volume"],
    "bad-non-convex-quad.msh": ["convex", "(1.18"],
    "bad-tangled-triangles.msh": ["overlap"],
    "bad-geo-script.msh": [".geo script", "gmsh -2"],
}

# A prism gives three tetrahedra, and each quadrilateral side of it two triangles.
SPLIT_PRISM_FACETS = "inlet:12;outlet:8;walls:114"


def check(eev: str, path: Path, expected: dict[str, str]) -> None:
    run = subprocess.run([eev, "mesh", "--json", path], capture_output=True, text=True, check=False)
    if expected["verdict"] == "refuse" or (expected["verdict"] == "read-or-refuse" and run.returncode):
        assert run.returncode == 2, run.stderr
        assert all(cause in run.stderr for cause in [path.name, *CAUSES.get(path.name, [])]), run.stderr
        return
    assert run.returncode == 0, run.stderr
    mesh = json.loads(run.stdout)
    if expected["cell_kind"] == "prism6":
        expected |= {"cells": str(3 * int(expected["cells"])), "boundaries": SPLIT_PRISM_FACETS}
    assert all(mesh[key] == int(expected[key]) for key in ["dimension", "cells", "vertices"]), mesh
    assert abs(mesh["measure"] / float(expected["measure"]) - 1) < 1e-9, mesh
    groups = [group.rsplit(":", 1) for group in expected["boundaries"].split(";") if group]
    assert mesh["boundaries"] == {name: int(facets) for name, facets in groups}, mesh

    # A shear flow lies in every element space, so the scheme must keep it to rounding.
    flow = '["y"' + ", 0" * (mesh["dimension"] - 1) + "]"
    with tempfile.TemporaryDirectory() as name:
        case = Path(name, "case.ron")
        case.write_text(
            f'Case(mesh: Gmsh("{path.resolve()}"), viscosity: 0.1, initial: {flow},'
            f' boundaries: {{"*": Velocity({flow})}}, time: (scheme: Bdf2, step: 0.1, end: 0.3))'
        )
        subprocess.run([eev, "run", "--quiet", case], check=True)
        with Path(name, "case-results/members.csv").open() as file:
            first, *_, last = csv.DictReader(file)
    assert abs(float(last["energy"]) / float(first["energy"]) - 1) < 1e-10, (first, last)
    assert float(last["divergence"]) < 1e-9, last


def main(eev: str, folders: list[Path]) -> None:
    for folder in folders:
        with (folder / "expected.csv").open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        for row in rows:
            try:
                check(eev, folder / row["file"], row)
            except AssertionError as error:
                raise SystemExit(f"{row['file']}: {error}") from error
        print(f"{folder.name}: all {len(rows)} files are as expected")


if __name__ == "__main__":
    main(sys.argv[1], [Path(folder) for folder in sys.argv[2:]])
