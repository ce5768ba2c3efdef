//! `model: NavierStokes` at a wide spread, against each member's own flow and against exact statistics.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::path::Path;

use eev::io::case::{CaseFile, Formula, Model, Named, Random, Sampling};
use eev::{Existing, Outcome, RunOptions, Simulation};

use super::published::Shedding;
use crate::findings::{Cell, Findings, Size, Table, text};
use crate::{Result, experiment, root, target};

pub(super) type Row = BTreeMap<String, String>;

pub(super) fn rows(path: &Path) -> Result<Vec<Row>> {
    Ok(csv::Reader::from_path(path)?.deserialize().collect::<csv::Result<_>>()?)
}

pub(super) fn number(row: &Row, column: &str) -> f64 {
    row.get(column).and_then(|text| text.parse().ok()).unwrap_or(f64::NAN)
}

pub(super) fn options(name: &str) -> RunOptions {
    let mut options = RunOptions::new(target(&format!("verify/{name}")));
    options.existing = Existing::Overwrite;
    options
}

/// The last rows of a run's table.
pub(super) fn last_rows(outcome: &Outcome, file: &str) -> Result<Vec<Row>> {
    let mut rows = rows(&outcome.report.with_file_name(file))?;
    rows.retain(|row| number(row, "time") == outcome.time);
    Ok(rows)
}

/// The references are the limit of a vanishing step, so the tolerances are the step's own error. In the wake
/// that is a shift in the phase of the shedding.
pub fn members(size: Size) -> Result<Findings> {
    let runs = [("lid", 1.0, 1e-3), ("wide", 1.0, 1e-3), ("wake", 1.0, 0.11), ("wake", 0.5, 0.035)];
    let header = ["flow", "members", "Δt", "solves a step", "quantity", "largest difference", "allowed"];
    let mut table = Table::new("Each member against its own flow, as a share of the largest value", &header);
    let mut findings = Findings::default();
    for &(name, share, tolerance) in size.pick(&runs[..2], &runs) {
        let folder = root().join("verification/flows").join(name);
        let mut file = CaseFile::read(&folder.join("case.ron"))?;
        file.case.time.step *= share;
        let step = file.case.time.step;
        let outcome = Simulation::new(file)?.run(&options(name), |_| {})?;
        let (ours, expected) = (last_rows(&outcome, "members.csv")?, rows(&folder.join("expected.csv"))?);
        findings.check_near(format!("{name}: the members"), ours.len() as f64, expected.len() as f64, 0.0);
        for (quantity, columns) in [("energy", &["energy"][..]), ("force", &["body.fx", "body.fy"])] {
            if !expected[0].contains_key(columns[0]) {
                continue;
            }
            let pairs = || {
                let of_member = |(ours, theirs)| {
                    columns.iter().map(move |name| [number(ours, name), number(theirs, name)])
                };
                ours.iter().zip(&expected).flat_map(of_member)
            };
            let largest = pairs().map(|[_, theirs]| theirs.abs()).fold(0.0, f64::max);
            let differences = pairs().map(|[ours, theirs]| (ours - theirs).abs() / largest);
            let difference = differences.max_by(f64::total_cmp).unwrap_or(f64::NAN);
            findings.check(
                format!("{name}, Δt = {step}: the {quantity}'s difference"),
                difference,
                0.0..=tolerance,
            );
            table.rows.push(vec![
                text(name),
                text(ours.len()),
                text(step),
                Cell::Number(outcome.solves_per_step, 2),
                text(quantity),
                Cell::Number(difference, 2),
                text(tolerance),
            ]);
        }
    }
    Ok(Findings { tables: vec![table], ..findings })
}

/// The energy a² π²/4 · exp(−4νt) is a product of independent factors, whose moments are known.
pub fn vortex_statistics(size: Size) -> Result<Findings> {
    let ([low, high], [weak, strong]) = ([0.05, 0.5], [0.5, 1.5]);
    let case = format!(
        r#"Case(
            model: NavierStokes,
            mesh: Box(min: [0, 0], max: [{PI}, {PI}], cells: [{cells}, {cells}], shape: Quadrilateral),
            random: {{ "nu": Uniform({low}, {high}), "a": Uniform({weak}, {strong}) }},
            sampling: SparseGrid(level: 4),
            viscosity: "nu",
            initial: ["a * sin(x)*cos(y)", "-a * cos(x)*sin(y)"],
            boundaries: {{ "*": Slip }},
            time: (scheme: Bdf3, step: 0.02, end: 1),
        )"#,
        cells = size.pick(16, 32)
    );
    let file = CaseFile::parse(case.as_bytes(), "vortex.ron".as_ref())?;
    let outcome = Simulation::new(file)?.run(&options("vortex"), |_| {})?;

    let decay = |n: f64| ((-4.0 * n * low).exp() - (-4.0 * n * high).exp()) / (4.0 * n * (high - low));
    let strength = |n: f64| {
        let power = 2.0 * n + 1.0;
        (PI * PI / 4.0).powf(n) * (f64::powf(strong, power) - f64::powf(weak, power))
            / (power * (strong - weak))
    };
    let mean = decay(1.0) * strength(1.0);
    let variance = decay(2.0) * strength(2.0) - mean * mean;
    let first = [decay(2.0) * strength(1.0).powi(2), strength(2.0) * decay(1.0).powi(2)]
        .map(|square| (square - mean * mean) / variance);
    let (energy, indices) = (outcome.statistics[0].1, last_rows(&outcome, "sobol.csv")?);
    let mut table = Table::new(
        "The energy of a decaying vortex at t = 1, with 65 members",
        &["quantity", "ours", "exact"],
    );
    let mut findings = Findings::default();
    for (name, ours, exact) in [
        ("mean", energy.mean, mean),
        ("variance", energy.variance, variance),
        ("first-order index of ν", number(&indices[0], "first"), first[0]),
        ("first-order index of a", number(&indices[1], "first"), first[1]),
        ("total index of ν", number(&indices[0], "total"), 1.0 - first[1]),
        ("total index of a", number(&indices[1], "total"), 1.0 - first[0]),
    ] {
        findings.check_near(name, ours / exact, 1.0, 1e-4);
        table.rows.push(vec![text(name), Cell::Number(ours, 7), Cell::Number(exact, 7)]);
    }
    Ok(Findings { tables: vec![table], ..findings })
}

/// The third of the grid's five members is the benchmark. The others are up to 20% slower or faster, and shed their
/// vortices at other times.
pub fn cylinder_among_others(size: Size) -> Result<Findings> {
    let mut file = experiment("cylinder-unsteady")?;
    let case = &mut file.case;
    (case.model, case.grad_div) = (Some(Model::NavierStokes), eev::io::case::Case::AUTO);
    case.random = Named(vec![("peak".into(), Random::Uniform(1.2, 1.8))]);
    case.sampling = Some(ron::from_str::<Sampling>("SparseGrid(level: 2)")?);
    case.define.0 = vec![("speed".into(), Formula("peak * sin(pi*t/8)".into()))];
    // The drag peaks before the shedding sets in, and needs no short steps.
    (case.time.step, case.time.end) = size.pick((0.02, 4.2), (0.0025, 8.0));
    let mut shedding = Shedding::default();
    Simulation::new(file)?.run(&options("cylinder-unsteady"), |stepper| shedding.observe(stepper, 2))?;
    let mut findings = Findings::default();
    shedding.compare(&mut findings);
    Ok(findings)
}
