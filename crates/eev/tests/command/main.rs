//! The `eev` command, as users meet it.

mod adaptive;
mod combinations;
mod dakota;
mod documents;
mod engineering;
mod errors;
mod failures;
mod geometry;
mod growth;
#[cfg(unix)]
mod long_runs;
mod models;
#[cfg(feature = "mpi")]
mod ranks;
mod refusals;
mod results;
mod scalars;
mod solvers;
mod steady;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A small case that uses most features. Tests vary it by replacing text.
const CASE: &str = r#"Case(
    mesh: Box(min: [0, 0], max: [2, 1], cells: [8, 4], shape: Quadrilateral),
    random: { "nu": Uniform(0.02, 0.08), "k": Normal(0, 1) },
    sampling: SparseGrid(level: 1),
    define: { "inflow": "(1 + 0.1*k) * 4*y*(1 - y) * sin(t)" },
    viscosity: "nu * (1 + 0.1*x)",
    force: ["0", "k*x"],
    boundaries: { "xmin": Velocity(["inflow", "0"]), "xmax": Outflow, "*": NoSlip },
    time: (scheme: Bdf3, step: 0.05, end: 0.5),
    quantities: { "probe": Probe([1, 0.3]), "floor": Force("ymin") },
    output: (fields_every: 0.25, checkpoint_every: 0.1),
)"#;

/// The change that gives a case the other model.
const NAVIER_STOKES: (&str, &str) = ("Case(", "Case(model: NavierStokes,");

const TOLERANCE: (&str, &str) = ("scheme: Bdf3, step: 0.05", "tolerance: 1e-1");
const ITERATIVE: (&str, &str) = ("time:", "solver: Iterative, time:");

/// A case that reuses its factors in the third step.
#[cfg(unix)]
const CUBE: &str = r#"Case(
    mesh: Box(min: [0, 0, 0], max: [1, 1, 1], cells: [10, 10, 10], shape: Hexahedron),
    random: { "nu": Uniform(0.009, 0.011) },
    sampling: MonteCarlo(members: 2),
    viscosity: "nu",
    boundaries: { "zmax": Velocity(["x*(1 - x) * y*(1 - y)", "0", "0"]), "*": NoSlip },
    time: (scheme: Bdf2, step: 0.1, end: 0.5),
    quantities: { "lid": Force("zmax") },
    output: (fields_every: 0.2),
)"#;

fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

/// A temporary folder in which commands run.
struct Sandbox(tempfile::TempDir);

struct Output {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Output {
    fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    #[track_caller]
    fn succeeds(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    #[track_caller]
    fn fails(&self, status: i32, causes: &[&str]) {
        assert!(
            self.status == Some(status) && causes.iter().all(|cause| self.stderr.contains(cause)),
            "{causes:?}: {:?}, {}",
            self.status,
            self.stderr
        );
    }
}

impl From<std::process::Output> for Output {
    fn from(output: std::process::Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }
}

type Row = BTreeMap<String, String>;

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

impl Sandbox {
    /// With `CASE`, changed by these replacements, as `case.ron`.
    fn new(changes: &[(&str, &str)]) -> Self {
        Self::with_case(CASE, changes)
    }

    /// The same with another case.
    fn with_case(case: &str, changes: &[(&str, &str)]) -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.write("case.ron", case);
        sandbox.change("case.ron", changes);
        sandbox
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn change(&self, name: &str, changes: &[(&str, &str)]) {
        let replace = |text: String, (old, new): &(&str, &str)| {
            assert!(text.contains(old), "{old}");
            text.replace(old, new)
        };
        self.write(name, changes.iter().fold(self.read(name), replace));
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_eev"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    fn eev(&self, arguments: &str) -> Output {
        Output::of(&mut self.command(arguments))
    }

    fn rows(&self, name: impl AsRef<Path>) -> Vec<Row> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    fn summary(&self, folder: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(&format!("{folder}/run.json"))).unwrap()
    }

    /// Both folders hold the same members and statistics, to within `tolerance`.
    #[track_caller]
    fn assert_close(&self, folders: [&str; 2], tolerance: f64) {
        for name in ["samples.csv", "members.csv", "statistics.csv"] {
            let [first, second] = folders.map(|folder| self.rows(format!("{folder}/{name}")));
            assert_eq!(first.len(), second.len(), "{name}");
            for (a, b) in first.iter().zip(&second) {
                assert!(
                    a.keys()
                        .all(|key| a[key] == b[key] || (number(a, key) - number(b, key)).abs() <= tolerance),
                    "{a:?}\n{b:?}"
                );
            }
        }
    }
}
