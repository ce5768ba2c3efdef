//! Names the format of a file that is no Gmsh mesh.

/// What the start of each kind of file holds, without its spaces.
const MARKS: [(&str, &[&str]); 12] = [
    ("a Fluent mesh", &["(10(", "(22)\n", "(23)\n"]),
    ("a VTK file", &["#vtkDataFile", "<VTKFile"]),
    ("an HDF5 file, such as CGNS or MED", &["HDF\r\n"]),
    ("an Abaqus file", &["*Heading", "*HEADING", "*Node\n", "*NODE"]),
    ("a Nastran file", &["BEGINBULK", "\nGRID"]),
    ("an SU2 mesh", &["NDIME="]),
    ("a Medit mesh", &["MeshVersionFormatted"]),
    ("a Netgen mesh", &["mesh3d"]),
    ("an OpenFOAM file", &["FoamFile"]),
    ("an I-DEAS universal file", &["-1\n2411\n", "-1\n164\n"]),
    ("an STL surface", &["facetnormal"]),
    ("a STEP geometry", &["ISO-10303"]),
];

pub(super) fn describe(bytes: &[u8]) -> String {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]).replace(' ', "");
    let has = |marks: &[&str]| {
        marks.iter().any(|mark| start.contains(mark) || start.replace('\r', "").contains(mark))
    };
    if has(&["Point(", "SetFactory", "Rectangle(", "Box("]) {
        return "this is a .geo script, not a mesh; mesh it with `gmsh -2` or `gmsh -3` and use the .msh file".into();
    }
    match MARKS.iter().find(|(_, marks)| has(marks)) {
        Some((name, _)) => format!("this is {name}, not a Gmsh mesh; make one from it with Gmsh or meshio"),
        None => "this is not a Gmsh mesh: it has no $MeshFormat section".into(),
    }
}
