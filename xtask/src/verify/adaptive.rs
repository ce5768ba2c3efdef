//! Steps that choose themselves, against fixed ones, on Schäfer and Turek's case 2D-3.

use eev::Simulation;
use eev::io::case::{Case, MeshSource, Model, Scheme};

use super::flows::{number, options, rows};
use crate::findings::{Cell, Findings, Size, Table, text};
use crate::{Result, experiment};

/// The lift at evenly spaced times, the steps, the solves and the factorizations.
fn run(scheme: Scheme, step: f64, tolerance: Option<f64>) -> Result<(Vec<f64>, [f64; 3])> {
    let mut file = experiment("cylinder-unsteady")?;
    let case = &mut file.case;
    (case.model, case.grad_div) = (Some(Model::NavierStokes), Case::AUTO);
    (case.mesh, case.output.rows_every) = (MeshSource::Gmsh("cylinder-coarse.msh".into()), Some(0.04));
    (case.time.scheme, case.time.step, case.time.tolerance) = (scheme, step, tolerance);
    let mut work = [-1.0, 0.0, 0.0];
    let outcome = Simulation::new(file)?.run(&options("tolerance"), |stepper| {
        work = [work[0] + 1.0, work[1] + stepper.solves(), work[2] + stepper.factorizations() as f64];
    })?;
    let rows = rows(&outcome.report.with_file_name("members.csv"))?;
    Ok((rows.iter().map(|row| number(row, "body.fy")).collect(), work))
}

/// The reference is a far shorter fixed step on the same mesh, so only the error in time is left.
pub fn cylinder(size: Size) -> Result<Findings> {
    let (reference, _) = run(Scheme::Bdf3, size.pick(0.002, 0.0005), None)?;
    let largest = reference.iter().fold(0.0, |largest: f64, lift| largest.max(lift.abs()));
    let header = ["steps of", "steps", "solves", "factorizations", "largest error of the lift, %"];
    let (mut table, mut findings) =
        (Table::new("The unsteady cylinder on a coarse mesh", &header), Findings::default());
    let mut measure = |name: String, scheme: Scheme, step: f64, tolerance: Option<f64>| -> Result<f64> {
        let (lifts, work) = run(scheme, step, tolerance)?;
        let errors = lifts.iter().zip(&reference).map(|(lift, exact)| (lift - exact).abs() / largest);
        let error = errors.max_by(f64::total_cmp).unwrap_or(f64::NAN);
        table.rows.push(
            [
                &[text(name)][..],
                &work.map(|count| Cell::Number(count.round(), 5)),
                &[Cell::Number(100.0 * error, 2)],
            ]
            .concat(),
        );
        Ok(error)
    };
    let mut previous = None;
    for &tolerance in size.pick(&[1e-2, 1e-3][..], &[1e-2, 1e-3, 1e-4, 1e-5]) {
        let error = measure(format!("tolerance {tolerance:e}"), Scheme::Bdf3, 0.0, Some(tolerance))?;
        if let Some(previous) = previous.replace(error) {
            findings.check(
                format!("the error at {tolerance:e}, over the one before"),
                error / previous,
                0.0..=0.5,
            );
        }
    }
    let fixed = [(Scheme::Bdf3, 0.01), (Scheme::Bdf3, 0.005), (Scheme::Bdf3, 0.0025), (Scheme::Bdf2, 0.0025)];
    for &(scheme, step) in size.pick(&[][..], &fixed) {
        measure(format!("{scheme:?}, Δt = {step}"), scheme, step, None)?;
    }
    Ok(Findings { tables: vec![table], ..findings })
}
