//! The full-size benchmarks. They time the `eev` binary itself, as `cargo install` builds it.
//!
//! Nothing else should run on the machine meanwhile. A missed target is a failed check.

mod large;
mod machine;
mod models;
mod runs;
mod studies;

use std::ops::RangeInclusive;

use eev::io::case::{Boundary, Formula, Matrices, MeshSource, Scheme};
use runs::{Measured, Problem, ensemble};

use crate::Result;
use crate::findings::{Cell, Findings, Size, Study, Table, text};

pub const BENCHMARKS: &[Study] = &[
    ("models", models::step),
    ("wake", models::wake),
    ("peers", peers),
    ("threads", threads),
    ("standard", standard_scheme),
    ("formulas", formulas),
    ("members", members),
    ("mesh", mesh_size),
    ("large-direct", large::against_direct),
    ("large-threads", large::threads),
    ("large-sizes", large::sizes),
    ("large-iterations", large::iterations),
    ("openfoam", large::openfoam),
    ("steady", models::steady),
    ("scalar", models::scalar),
    ("estimates", studies::errors),
    ("batches", studies::batches),
];

/// Each with the steps to time, and its target for memory in GB. The 3D cavity runs to its end.
const PROBLEMS: [(&str, usize, f64); 3] = [("step", 100, 0.6), ("cavity", 50, 1.5), ("cavity-3d", 70, 2.5)];
/// A ratio comes from several pairs of runs, each with this share of the steps.
const SHORTER: usize = 4;

fn seconds(value: f64) -> Cell {
    Cell::Number(value, 3)
}

fn peers(_: Size) -> Result<Findings> {
    let mut findings = Findings::default();
    let phases = ["ensemble", "matrix", "factor", "load", "solve", "measure"];
    let mut times =
        Table::new("Seconds a step, J = 20", &[&["problem", "unknowns", "step"][..], &phases].concat());
    let header = [
        "problem",
        "factorizations / steps",
        "seconds each",
        "GFlop",
        "GFlop/s",
        "product, GFlop/s",
        "set-up, steps",
        "peak memory, GB",
    ];
    let mut costs = Table::new("Factorization, set-up and memory", &header);
    let header = ["problem", "peer", "factor", "solves", "backward error", "our whole step / their sum"];
    let mut rivals = Table::new("Other solvers on the same system, in seconds", &header);
    for (name, steps, memory) in PROBLEMS {
        let problem = ensemble(name, 20, steps)?;
        let run = problem.measure(&[])?;
        // Means leave out the first step.
        let factor = run.phase("factor") * (steps - 1) as f64 / (run.factorizations - 1) as f64;
        let setup = run.setup() / run.step();
        let product = if run.solver.contains("single") {
            machine::product_rate::<f32>()
        } else {
            machine::product_rate::<f64>()
        };
        let start = [text(name), text(run.unknowns), seconds(run.step())];
        times
            .rows
            .push(start.into_iter().chain(phases.map(|phase| Cell::Number(run.phase(phase), 2))).collect());
        let work = run.factorization_flops / 1e9;
        costs.rows.push(
            [text(name), text(format!("{} / {steps}", run.factorizations))]
                .into_iter()
                .chain([factor, work, work / factor, product, setup, run.peak_gigabytes].map(seconds))
                .collect(),
        );
        findings.check(format!("{name}: the peak memory in GB"), run.peak_gigabytes, 0.0..=memory);
        findings.check(format!("{name}: the set-up in steps"), setup, 0.0..=5.0);

        let peers = machine::time_peers(&ensemble(name, 20, 3)?.dump()?, &mut findings.notes)?;
        for (peer, factor, solve, error) in peers {
            let share = run.step() / (factor + solve);
            findings.check(format!("{name}: a step over {peer}'s time"), share, 0.0..=0.5);
            rivals.rows.push(vec![
                text(name),
                text(peer),
                seconds(factor),
                seconds(solve),
                Cell::Number(error, 1),
                Cell::Number(share, 2),
            ]);
        }
    }
    findings.notes.dedup();
    Ok(Findings { tables: vec![times, costs, rivals], ..findings })
}

/// A table of two timings and their ratio, which must lie in `range`.
struct Ratios(Findings, Table);

impl Ratios {
    fn new(title: &str, [first, second]: [&'static str; 2]) -> Self {
        Self(Findings::default(), Table::new(title, &["problem", first, second, "ratio"]))
    }

    /// Keeps the middle one of three pairs, since a shared machine changes its pace.
    fn add(
        &mut self,
        name: &str,
        pair: impl Fn() -> Result<[Measured; 2]>,
        range: RangeInclusive<f64>,
    ) -> Result<()> {
        let mut pairs = [pair()?, pair()?, pair()?].map(|runs| runs.map(|run| run.step()));
        pairs.sort_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])));
        let [first, second] = pairs[1];
        self.0.check(format!("{name}: the ratio"), first / second, range);
        self.1.rows.push(vec![text(name), seconds(first), seconds(second), seconds(first / second)]);
        Ok(())
    }

    fn finish(self) -> Result<Findings> {
        Ok(Findings { tables: vec![self.1], ..self.0 })
    }
}

fn threads(_: Size) -> Result<Findings> {
    let mut ratios = Ratios::new("Seconds a step, by threads", ["one", "two"]);
    for (name, steps, _) in PROBLEMS {
        let problem = ensemble(name, 20, steps / SHORTER)?;
        let measure = |threads: &str| problem.measure(&["--threads", threads]);
        ratios.add(name, || Ok([measure("1")?, measure("2")?]), 1.7..=f64::MAX)?;
    }
    ratios.finish()
}

fn standard_scheme(_: Size) -> Result<Findings> {
    let mut ratios = Ratios::new("Seconds a step, J = 20", ["a matrix for each member", "one matrix"]);
    for scheme in [Scheme::Bdf1, Scheme::Bdf2] {
        let measure = |matrices: Matrices, steps: usize| {
            let Problem(mut case) = ensemble("step", 20, steps)?;
            (case.time.scheme, case.matrices) = (scheme, matrices);
            Problem(case).measure(&[])
        };
        ratios.add(
            &format!("step, {scheme:?}"),
            || Ok([measure(Matrices::PerMember, 4)?, measure(Matrices::One, 25)?]),
            10.0..=f64::MAX,
        )?;
    }
    ratios.finish()
}

/// Every term of this force depends on the point, the member and the time together. The terms are as small as
/// the cases' own uncertainty: another flow would keep its factors for another time, which is no cost of formulas.
fn formulas(_: Size) -> Result<Findings> {
    let mut ratios =
        Ratios::new("Seconds a step, with formulas in x, y, t and a random variable", ["with", "without"]);
    for (name, steps, _) in PROBLEMS {
        let plain = ensemble(name, 20, steps / SHORTER)?;
        let mut case = plain.0.clone();
        let force =
            ["1e-3 * sin(x - t + k) * cos(y)", "1e-3 * exp(-k*t - y^2) * sin(x)", "1e-3 * cos(z*t + k)"];
        for (_, boundary) in &mut case.boundaries.0 {
            if let Boundary::Velocity(components) = boundary {
                components[0].0 = format!("({}) * (1 + 1e-3*sin(t + k))", components[0].0);
                case.force =
                    Some(force[..components.len()].iter().map(|&text| Formula(text.into())).collect());
            }
        }
        let forced = Problem(case);
        ratios.add(name, || Ok([forced.measure(&[])?, plain.measure(&[])?]), 0.0..=1.2)?;
    }
    ratios.finish()
}

fn scaling(title: &str, runs: &[Measured]) -> Table {
    let mut table = Table::new(title, &["unknowns", "members", "seconds a step", "peak memory, GB"]);
    let row = |run: &Measured| {
        vec![text(run.unknowns), text(run.members), seconds(run.step()), seconds(run.peak_gigabytes)]
    };
    table.rows.extend(runs.iter().map(row));
    table
}

fn members(_: Size) -> Result<Findings> {
    let runs = [20, 200, 1000]
        .iter()
        .map(|&members| ensemble("step", members, 10)?.measure(&[]))
        .collect::<Result<Vec<_>>>()?;
    let mut findings = Findings {
        tables: vec![scaling("The step problem with more members", &runs)],
        ..Findings::default()
    };
    findings.check("the time for five times the members", runs[2].step() / runs[1].step(), 0.0..=5.5);
    findings.check(
        "the memory for five times the members",
        runs[2].peak_gigabytes / runs[1].peak_gigabytes,
        0.0..=5.5,
    );
    Ok(findings)
}

fn mesh_size(_: Size) -> Result<Findings> {
    let measure = |&count: &usize| {
        let Problem(mut case) = ensemble("cavity", 20, 20)?;
        if let MeshSource::Box { cells, .. } = &mut case.mesh {
            cells.fill(count);
        }
        Problem(case).measure(&[])
    };
    let runs = [61, 116, 193].iter().map(measure).collect::<Result<Vec<_>>>()?;
    let exponent =
        (runs[2].step() / runs[0].step()).ln() / (runs[2].unknowns as f64 / runs[0].unknowns as f64).ln();
    let mut findings =
        Findings { tables: vec![scaling("The 2D cavity on finer meshes", &runs)], ..Findings::default() };
    findings.check("the exponent of N in the time", exponent, 0.0..=1.5);
    findings.notes.push(format!("The time grows like N^{exponent:.2}."));
    Ok(findings)
}
