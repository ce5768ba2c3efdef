//! The order in time, of either model, at a spread where the ensemble terms matter.

use eev::io::figure::{Plot, Scale, Style};
use eev::mesh::{Mesh, Shape};
use eev::stepper::{Matrices, Model, Options, Scheme, Start};

use super::manufactured::{Ensemble, Flow};
use super::rate;
use crate::Result;
use crate::findings::{Cell, Findings, Size, Table, text};

const SCHEMES: [(Scheme, Start, f64); 5] = [
    (Scheme::Bdf1, Start::Exact, 1.0),
    (Scheme::Bdf2, Start::Exact, 2.0),
    (Scheme::Bdf2, Start::Computed, 2.0),
    (Scheme::Bdf3, Start::Exact, 3.0),
    (Scheme::Bdf3, Start::Computed, 3.0),
];

pub fn orders(_: Size) -> Result<Findings> {
    let mut findings = Findings::default();
    measure(&mut findings, Model::EnsembleEddyViscosity, &SCHEMES, &[32, 64, 128, 256])?;
    Ok(findings)
}

pub fn without_closure(_: Size) -> Result<Findings> {
    let mut findings = Findings::default();
    measure(&mut findings, Model::NavierStokes, &SCHEMES, &[32, 64, 128, 256])?;
    Ok(findings)
}

/// Checks that each scheme and start has its expected order between the last two step counts.
pub fn measure(
    findings: &mut Findings,
    model: Model,
    schemes: &[(Scheme, Start, f64)],
    counts: &[usize],
) -> Result<()> {
    let title = "Order in time: the largest L² error of any step";
    let mut table = Table::new(title, &["scheme", "start", "steps", "error", "order"]);
    let mut plot =
        Plot::new("Order in time", ("steps", Scale::Logarithmic), ("largest L² error", Scale::Logarithmic));
    for (colour, &(scheme, start, expected)) in schemes.iter().enumerate() {
        let errors =
            counts.iter().map(|&steps| error(model, scheme, start, steps)).collect::<Result<Vec<_>>>()?;
        let orders: Vec<f64> = errors.windows(2).map(|pair| rate(pair[0], pair[1], 2.0)).collect();
        findings.check_near(
            format!("the order of {scheme:?} with start {start:?}"),
            orders[orders.len() - 1],
            expected,
            0.1,
        );
        for (index, (steps, &error)) in counts.iter().zip(&errors).enumerate() {
            let order = index.checked_sub(1).map_or(text(""), |index| Cell::Rate(orders[index]));
            table.rows.push(vec![
                text(format!("{scheme:?}")),
                text(format!("{start:?}")),
                text(steps),
                Cell::Error(error),
                order,
            ]);
        }
        let points = counts.iter().zip(errors).map(|(&steps, error)| [steps as f64, error]);
        plot.add(&format!("{scheme:?}, {start:?}"), colour, Style::Dotted, points);
    }
    findings.tables.push(table);
    findings.plots.push(plot);
    Ok(())
}

/// The largest error over all steps, so that a poor start shows before viscosity has damped it.
fn error(model: Model, scheme: Scheme, start: Start, steps: usize) -> Result<f64> {
    let mut options = Options::with_model(model, scheme, 1.0 / steps as f64);
    (options.start, options.matrices) = (start, Matrices::One);
    let ensemble = if model == Model::NavierStokes {
        Ensemble {
            viscosities: vec![0.007, 0.009, 0.011, 0.013],
            ..Ensemble::new(Flow::Quadratic, 4, 0.15, 0.01)
        }
    } else {
        (options.grad_div, options.local_grad_div) = (10.0, 0.0);
        Ensemble { closure: options.step, ..Ensemble::new(Flow::Quadratic, 4, 0.05, 0.01) }
    };
    let (mesh, mut largest) = (Mesh::cuboid(&[0.0; 2], &[1.0; 2], &[4; 2], Shape::Quadrilateral)?, 0.0);
    ensemble
        .start(mesh, options)?
        .run(steps, |stepper| largest = ensemble.errors(stepper)[0].max(largest))?;
    Ok(largest)
}
