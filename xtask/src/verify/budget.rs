//! The estimates of `--errors` against true errors, with each cause dominant in turn.

use std::f64::consts::PI;

use eev::Simulation;
use eev::io::case::CaseFile;

use super::flows::{number, options, rows};
use crate::Result;
use crate::findings::{Cell, Findings, Size, Table, text};

const SPEED: &str = r#"random: { "a": Uniform(1, 2) }, sampling: SparseGrid(level: 2),"#;
const CHANNEL: &str =
    r#"boundaries: { "xmin": Periodic("xmax"), "*": NoSlip }, quantities: { "at": Probe([0.5, 0.5]) },"#;

fn square(cells: usize) -> String {
    format!("mesh: Box(min: [0, 0], max: [1, 1], cells: [{cells}, {cells}], shape: Triangle),")
}

/// The mean and the standard deviation of aᵖ, for a uniform between two values.
fn moments([low, high]: [f64; 2], power: f64) -> [f64; 2] {
    let mean = |power: f64| match power + 1.0 {
        0.0 => (high / low).ln() / (high - low),
        next => (high.powf(next) - low.powf(next)) / (next * (high - low)),
    };
    [mean(power), (mean(2.0 * power) - mean(power).powi(2)).sqrt()]
}

struct Problem {
    name: String,
    /// The column of `errors.csv`.
    cause: &'static str,
    /// The fields of the case. Several differ in their seeds, and count by the root mean square.
    cases: Vec<String>,
    quantity: &'static str,
    exact: [f64; 2],
}

/// Poiseuille's profile, which the elements hold exactly, swings as sin 3t.
fn swinging(name: &str, cause: &'static str, fields: &str) -> Problem {
    let force = r#"force: ["a * (12*y*(1 - y) * cos(3*t) + 0.8*sin(3*t))", 0]"#;
    let case = format!("{} {SPEED} {CHANNEL} viscosity: 0.1, {force}, {fields}", square(2));
    Problem {
        name: name.into(),
        cause,
        cases: vec![case],
        quantity: "at.ux",
        exact: moments([1.0, 2.0], 1.0).map(|value| value * 2.4f64.sin()),
    }
}

/// A vortex in a box of slip walls, which decays or is kept up by a force.
fn vortex(cells: usize, is_steady: bool) -> Problem {
    let shape =
        |factor: &str| format!(r#"["{factor} * sin(pi*x)*cos(pi*y)", "-{factor} * cos(pi*x)*sin(pi*y)"]"#);
    let (fields, kind, decay) = match is_steady {
        true => (format!("force: {}, time: (scheme: Steady)", shape("0.2*pi^2*a")), "steady", 1.0),
        false => (
            format!("initial: {}, time: (scheme: Bdf3, step: 0.005, end: 0.4)", shape("a")),
            "decaying",
            (-0.16 * PI * PI).exp(),
        ),
    };
    let case = format!(
        r#"model: NavierStokes, {} {SPEED} viscosity: 0.1, boundaries: {{ "*": Slip }}, {fields}"#,
        square(cells)
    );
    let exact = moments([1.0, 2.0], 2.0).map(|value| value * decay / 4.0);
    Problem {
        name: format!("{kind} vortex, {cells} × {cells}"),
        cause: "mesh_error",
        cases: vec![case],
        quantity: "energy",
        exact,
    }
}

/// The speed of a forced channel is 1 / ν.
fn sampled(sampling: &str, seeds: u64) -> Problem {
    let case = |seed: u64| {
        let sampling = sampling.replace(')', &format!(", seed: {seed})"));
        let random = format!(r#"random: {{ "nu": Uniform(0.2, 1) }}, sampling: {sampling},"#);
        format!(r#"{} {random} {CHANNEL} viscosity: "nu", force: [8, 0], time: (scheme: Steady)"#, square(2))
    };
    Problem {
        name: sampling.into(),
        cause: "sampling_error",
        cases: (100..100 + seeds).map(case).collect(),
        quantity: "at.ux",
        exact: moments([0.2, 1.0], -1.0),
    }
}

pub fn estimates(size: Size) -> Result<Findings> {
    let in_time = |name: &str, time: &str| {
        swinging(name, "time_error", &format!("model: NavierStokes, time: ({time}, end: 0.8)"))
    };
    let closed = |name: &str, closure: &str| {
        swinging(
            name,
            "model_error",
            &format!(
                "model: EnsembleEddyViscosity, eddy_viscosity: ({closure}), time: (scheme: Bdf3, step: 0.01, end: 0.8)"
            ),
        )
    };
    let seeds = size.pick(6, 40);
    let problems = [
        in_time("BDF1, 40 steps", "scheme: Bdf1, step: 0.02"),
        in_time("BDF2, 5 steps", "scheme: Bdf2, step: 0.16"),
        in_time("BDF2, 25 steps", "scheme: Bdf2, step: 0.032"),
        in_time("BDF3, 40 steps", "scheme: Bdf3, step: 0.02"),
        in_time("tolerance 1e-3", "tolerance: 1e-3"),
        in_time("tolerance 1e-5", "tolerance: 1e-5"),
        vortex(3, true),
        vortex(8, true),
        vortex(4, false),
        sampled("SparseGrid(level: 1)", 1),
        sampled("SparseGrid(level: 2)", 1),
        sampled("MonteCarlo(members: 32)", seeds),
        sampled("LatinHypercube(members: 32)", seeds),
        sampled("Sobol(members: 32)", seeds),
        closed("the paper's, Sum", "mixing_length: Sum"),
        closed("the paper's, Max, μ = 20", "mixing_length: Max, mu: 20"),
    ];
    let header = [
        "cause",
        "problem",
        "true error of the mean",
        "estimate over it",
        "true error of the std",
        "estimate over that",
    ];
    let (mut table, mut findings, mut options) =
        (Table::new("Estimated errors, against true ones", &header), Findings::default(), options("errors"));
    options.errors = true;
    for Problem { name, cause, cases, quantity, exact } in problems {
        let mut squares = [[0.0; 2]; 2];
        for case in &cases {
            Simulation::new(CaseFile::parse(format!("Case({case})").as_bytes(), "case.ron".as_ref())?)?
                .run(&options, |_| {})?;
            let own = rows(&options.folder.join("errors.csv"))?
                .into_iter()
                .filter(|row| row["quantity"] == quantity);
            for ((row, exact), [truth, estimate]) in own.zip(exact).zip(&mut squares) {
                *truth += (number(&row, "value") - exact).powi(2) / cases.len() as f64;
                *estimate += number(&row, cause).powi(2) / cases.len() as f64;
            }
        }
        let mut row = vec![text(cause.trim_end_matches("_error")), text(&name)];
        for (statistic, [truth, estimate]) in
            ["mean", "std"].into_iter().zip(squares.map(|pair| pair.map(f64::sqrt)))
        {
            findings.check(
                format!("the estimate over the true error of the {statistic} for {name}"),
                estimate / truth,
                1.0 / 3.0..=3.0,
            );
            row.extend([Cell::Number(truth, 2), Cell::Rate(estimate / truth)]);
        }
        table.rows.push(row);
    }
    Ok(Findings { tables: vec![table], ..findings })
}
