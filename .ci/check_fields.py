"""Reads eev's fields with VTK and with meshio, on every kind of cell.

    check_fields.py EEV

The flow is quadratic and the pressure linear, so VTK's own interpolation inside each cell must give the
exact values. That holds only if the node order is VTK's.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

CELLS = {
    "Triangle": (2, 22, "triangle6"),
    "Quadrilateral": (2, 28, "quad9"),
    "Tetrahedron": (3, 24, "tetra10"),
    "Hexahedron": (3, 29, "hexahedron27"),
}


def case(shape: str, dimension: int) -> str:
    """Poiseuille flow with the two strengths 1 and 3, so with mean 2 and standard deviation 1."""
    flow = '["a*y*(1 - y)"' + ", 0" * (dimension - 1) + "]"
    cells = [40, 30] if dimension == 2 else [4, 3, 3]
    return f"""Case(
        mesh: Box(min: {[0] * dimension}, max: {[2, 1, 1][:dimension]}, cells: {cells}, shape: {shape}),
        sampling: Table("table.csv"), viscosity: 0.5, initial: {flow}, eddy_viscosity: (mu: 0),
        boundaries: {{ "xmax": Outflow, "*": Velocity({flow}) }},
        time: (scheme: Bdf1, step: 0.1, end: 0.3), output: (fields_every: 0.2, members: [1]),
    )"""


def check(path: Path, dimension: int, vtk_type: int, meshio_type: str) -> None:
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    arrays = grid.GetPointData()
    fields = {
        arrays.GetArrayName(index): vtk_to_numpy(arrays.GetArray(index))
        for index in range(arrays.GetNumberOfArrays())
    }
    for index in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(index)
        assert cell.GetCellType() == vtk_type
        point, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
        cell.EvaluateLocation(reference(0), [0.17, 0.29, 0.41], point, weights)
        nodes = [cell.GetPointId(node) for node in range(len(weights))]
        for suffix, strength in [("mean", 2), ("std", 1), ("1", 3)]:
            velocity = np.array(weights) @ fields[f"velocity_{suffix}"][nodes]
            pressure = np.array(weights) @ fields[f"pressure_{suffix}"][nodes]
            assert np.allclose(velocity, [strength * point[1] * (1 - point[1]), 0, 0], rtol=0, atol=1e-10)
            assert abs(pressure - strength * (2 - point[0])) < 1e-9
        corners = np.array([grid.GetPoint(node) for node in nodes])
        axes = {22: [1, 2], 28: [1, 3], 24: [1, 2, 3], 29: [1, 3, 4]}[vtk_type]
        assert np.linalg.det((corners[axes] - corners[0])[:, :dimension]) > 0
    assert not fields["eddy_viscosity"].any()

    sizes = vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    measures = vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray("Area" if dimension == 2 else "Volume"))
    assert abs(measures.sum() - 2) < 1e-9

    mesh = meshio.read(path)
    assert [block.type for block in mesh.cells] == [meshio_type]
    assert all(np.array_equal(mesh.point_data[name], values) for name, values in fields.items())


def main(eev: Path) -> None:
    for shape, (dimension, vtk_type, meshio_type) in CELLS.items():
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "case.ron").write_text(case(shape, dimension))
            (folder / "table.csv").write_text("a\n1\n3\n")
            subprocess.run([eev, "run", "--quiet", "case.ron", "--out", "out"], cwd=folder, check=True)
            frames = list(ElementTree.parse(folder / "out/fields.pvd").iter("DataSet"))
            assert [frame.attrib["timestep"] for frame in frames] == ["0", "0.2", "0.3"]
            check(folder / "out" / frames[-1].attrib["file"], dimension, vtk_type, meshio_type)
            for figure in folder.glob("out/*.svg"):
                ElementTree.parse(figure)
        print(f"{shape}: VTK and meshio read the exact flow")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
