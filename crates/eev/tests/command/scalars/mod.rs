//! Heat and species, against exact answers where there are any.

mod conduction;
mod coupling;
mod frames;
mod integrals;
mod offsets;
mod refusals;
pub mod studies;
mod water;

use crate::{ITERATIVE, Row, Sandbox, number};

type Changes<'a> = &'a [(&'a str, &'a str)];

const SOLVERS: [Changes<'_>; 2] = [&[], &[ITERATIVE]];

/// A fluid at rest between two plates, with an uncertain conductivity.
const SLAB: &str = r#"Case(
    mesh: Box(min: [0, 0], max: [2, 1], cells: [4, 2], shape: Triangle),
    random: { "k": Uniform(1, 3) },
    sampling: SparseGrid(level: 1),
    viscosity: 1,
    boundaries: { "*": NoSlip },
    scalars: { "T": Heat(conductivity: "k", capacity: 5, boundaries: { "xmin": Value(10), "xmax": Value(30) }) },
    time: (scheme: Steady),
    quantities: {
        "inside": Probe([0.5, 0.4]), "plate": Probe([2, 0.4]),
        "left": Transport(scalar: "T", boundary: "xmin"), "right": Transport(scalar: "T", boundary: "xmax"),
        "all": Volume(of: "T"),
    },
)"#;
const SLAB_IN_3D: Changes<'_> = &[
    (
        "[0, 0], max: [2, 1], cells: [4, 2], shape: Triangle",
        "[0, 0, 0], max: [2, 1, 1], cells: [2, 2, 2], shape: Hexahedron",
    ),
    ("0.4]", "0.4, 0.3]"),
];
const HOT_PLATE: &str = r#""xmax": Value(30)"#;

/// A channel with a heated floor. The volume that passes is `q`.
const DUCT: &str = r#"Case(
    mesh: Box(min: [0, 0], max: [3, 1], cells: [12, 6], shape: Quadrilateral),
    random: { "q": Uniform(0.8, 1.2), "heating": Uniform(0.9, 1.1) },
    sampling: SparseGrid(level: 1),
    define: { "base": 0, "rise": 1 },
    viscosity: 0.1,
    boundaries: { "xmin": FlowRate("q"), "xmax": Outflow, "*": NoSlip },
    scalars: {
        "T": Heat(conductivity: 0.2, capacity: 2, boundaries: { "xmin": Value("base"), "ymin": Flux("rise * heating") }),
    },
    time: (scheme: Steady),
    quantities: {
        "in": Transport(scalar: "T", boundary: "xmin"), "out": Transport(scalar: "T", boundary: "xmax"),
        "walls": Transport(scalar: "T", boundary: "*"),
        "bulk": Bulk(of: "T", boundary: "xmax"), "floor": Surface(of: "T", boundary: "ymin"), "probe": Probe([2, 0.3]),
    },
)"#;
const STEADY: &str = "scheme: Steady";

#[track_caller]
fn finals(case: &str, changes: &[Changes<'_>]) -> Vec<Row> {
    Sandbox::with_case(case, &changes.concat()).finals()
}

/// To a distance, since the value may be zero or have an offset.
#[track_caller]
fn assert_within(row: &Row, column: &str, exact: f64, distance: f64) {
    assert!((number(row, column) - exact).abs() <= distance, "{column} should be {exact}: {row:?}");
}

/// The cells of a quantity's row in the table that a run prints.
#[track_caller]
fn printed_row<'a>(printed: &'a str, quantity: &str) -> Vec<&'a str> {
    let mut rows = printed.lines().map(|line| Vec::from_iter(line.split('|').map(str::trim)));
    rows.find(|cells| cells[0] == quantity).unwrap()
}

impl Sandbox {
    /// The last row of a file that is about a quantity.
    fn last_of(&self, file: &str, quantity: &str) -> Row {
        self.rows(file).into_iter().rfind(|row| row["quantity"] == quantity).unwrap()
    }
}
