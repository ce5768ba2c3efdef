//! The iterative solver on the cube at Re = 1000, with 16 members whose lids differ by up to 10%.

use eev::Simulation;
use eev::io::case::CaseFile;

use super::machine::{product_rate, python};
use super::runs::{Measured, Problem, own_seconds};
use super::{Ratios, seconds};
use crate::Result;
use crate::findings::{Cell, Findings, Size, Table, text};
use crate::verify::{centre_line_error, graded_cube};

/// An impulsive start. In each step the lid passes `cfl` cells.
fn cube(solver: &str, cells: usize, [reynolds, cfl]: [f64; 2], steps: usize) -> Result<CaseFile> {
    let step = cfl / cells as f64;
    let case = format!(
        r#"Case(
            model: NavierStokes,
            solver: {solver},
            mesh: Box(min: [0, 0, 0], max: [1, 1, 1], cells: [{cells}, {cells}, {cells}], shape: Hexahedron),
            random: {{ "speed": Uniform(0.9, 1.1) }},
            sampling: LatinHypercube(members: 16, seed: 1),
            viscosity: "1 / {reynolds}",
            boundaries: {{ "zmax": Velocity(["speed", 0, 0]), "*": NoSlip }},
            time: (scheme: Bdf2, step: {step}, end: {}),
        )"#,
        step * steps as f64
    );
    Ok(CaseFile::parse(case.as_bytes(), "cube.ron".as_ref())?)
}

fn measure(solver: &str, cells: usize, steps: usize, arguments: &[&str]) -> Result<Measured> {
    Problem::of(&cube(solver, cells, [1000.0, 0.8], steps)?).measure(arguments)
}

pub fn against_direct(_: Size) -> Result<Findings> {
    let header =
        ["solver", "solves a step", "factorizations", "seconds in all", "seconds a step", "peak memory, GB"];
    let mut table = Table::new("216,024 unknowns, 20 steps", &header);
    let runs = [
        measure("Iterative", 20, 20, &[])?,
        measure("Direct", 20, 20, &[])?,
        measure("Iterative", 20, 20, &[])?,
    ];
    for (name, run) in ["Iterative", "Direct", "Iterative, again"].into_iter().zip(&runs) {
        let counts = [text(name), Cell::Number(run.solves_per_step, 2), text(run.factorizations)];
        table.rows.push([counts, [run.whole(), run.step(), run.peak_gigabytes].map(seconds)].concat());
    }
    let mut findings = Findings { tables: vec![table], ..Findings::default() };
    let lead = runs[1].whole() / runs[0].whole().midpoint(runs[2].whole());
    findings.check("the lead over the direct solver", lead, 3.0..=f64::MAX);
    let each = |phase: &str| {
        1e9 * runs[0].seconds[phase] / (20.0 * runs[0].solves_per_step * runs[0].unknowns as f64)
    };
    findings.notes.push(format!(
        "The lead is {lead:.1}. For each unknown, a residual takes {:.0} ns and a solve {:.0} ns. A large product runs at \
         {:.0} GFlop/s, and at {:.0} in single precision.",
        each("load"),
        each("solve"),
        product_rate::<f64>(),
        product_rate::<f32>()
    ));
    Ok(findings)
}

pub fn threads(_: Size) -> Result<Findings> {
    let mut ratios = Ratios::new("Seconds a step, by threads", ["one", "two"]);
    let on = |threads: &str| measure("Iterative", 20, 6, &["--threads", threads]);
    ratios.add("216,024 unknowns", || Ok([on("1")?, on("2")?]), 1.7..=f64::MAX)?;
    ratios.finish()
}

pub fn sizes(_: Size) -> Result<Findings> {
    const STEPS: usize = 6;
    let header = [
        "unknowns",
        "solves a step",
        "seconds in all",
        "of those, set-up and output",
        "µs an unknown and step",
        "peak memory, GB",
        "estimate, GB",
    ];
    let (mut table, mut findings, mut costs) =
        (Table::new("The first six steps", &header), Findings::default(), Vec::new());
    for cells in [20, 43, 54] {
        let estimate =
            Simulation::new(cube("Iterative", cells, [1000.0, 0.8], STEPS)?)?.plan().memory() as f64 / 1e9;
        let run = measure("Iterative", cells, STEPS, &[])?;
        let cost = 1e6 * run.whole() / (STEPS * run.unknowns) as f64;
        let figures = [
            run.solves_per_step,
            run.whole(),
            run.setup() + run.seconds["output"],
            cost,
            run.peak_gigabytes,
            estimate,
        ];
        table.rows.push(std::iter::once(text(run.unknowns)).chain(figures.map(seconds)).collect());
        findings.check(format!("{cells} cells: the peak memory in GB"), run.peak_gigabytes, 0.0..=16.0);
        findings.check_near(
            format!("{cells} cells: the estimate over the peak"),
            estimate / run.peak_gigabytes,
            1.0,
            0.2,
        );
        costs.push(cost);
    }
    findings.check(
        "the time for each unknown, at 2 million over that at 200,000",
        costs[1] / costs[0],
        0.0..=1.5,
    );
    Ok(Findings { tables: vec![table], ..findings })
}

/// These are counts, so they are the same on any machine.
pub fn iterations(_: Size) -> Result<Findings> {
    let header = ["Re", "CFL", "8 cells, direct", "8 cells", "12 cells", "18 cells"];
    let mut table = Table::new("Solves in the sixth step", &header);
    for flow @ [reynolds, cfl] in
        [[0.01, 1.0], [100.0, 1.0], [100.0, 20.0], [1000.0, 1.0], [1000.0, 5.0], [1000.0, 20.0]]
    {
        let mut row = vec![text(reynolds), text(cfl)];
        for (solver, cells) in [("Direct", 8), ("Iterative", 8), ("Iterative", 12), ("Iterative", 18)] {
            let mut stepper = Simulation::new(cube(solver, cells, flow, 6)?)?.into_plan().start()?;
            stepper.run(6, |_| {})?;
            row.push(if stepper.plan().has_given_up_iterating() {
                text("gave way")
            } else {
                Cell::Number(stepper.solves(), 2)
            });
        }
        table.rows.push(row);
    }
    Ok(Findings { tables: vec![table], ..Findings::default() })
}

/// Both solve for the steady flow on one core, and OpenFOAM may stop as soon as it has our error.
pub fn openfoam(_: Size) -> Result<Findings> {
    let header = [
        "error, % of the lid's speed",
        "our cells a side",
        "our seconds a member",
        "its cells a side",
        "its seconds",
        "ratio",
    ];
    let (mut table, mut findings) =
        (Table::new("The steady cube against simpleFoam", &header), Findings::default());
    for cells in [10, 12] {
        let (began, pool) = (own_seconds(), rayon::ThreadPoolBuilder::new().num_threads(1).build()?);
        let stepper = pool.install(|| graded_cube(cells, 16).map_err(|error| error.to_string()))?;
        let (ours, error) = ((own_seconds() - began) / 16.0, centre_line_error(&stepper)?);
        match python::<(f64, usize, f64)>("cube_openfoam.py", &[&error.to_string()]) {
            Ok((theirs, their_cells, _)) => {
                findings.check(format!("the lead with {cells} cells"), theirs / ours, 10.0..=f64::MAX);
                let start = [Cell::Number(100.0 * error, 2), text(cells), seconds(ours)];
                table.rows.push(
                    [start, [text(their_cells), seconds(theirs), Cell::Number(theirs / ours, 2)]].concat(),
                );
            }
            Err(cause) => findings.notes.push(format!("OpenFOAM was not timed: {cause}")),
        }
    }
    Ok(Findings { tables: vec![table], ..findings })
}
