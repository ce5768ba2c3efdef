//! Boxes with a hot and a cold side, from rest and with nothing tuned. The unit of speed is that of a free fall.

use std::sync::Arc;

use eev::fem::{Condition, ScalarCondition, Space};
use eev::mesh::{Locator, Mesh, Shape};
use eev::stepper::{Method, Model, Options, Problem, Scheme, Stepper};

use super::{OfTemperature, constant, steady, surface, temperature, transport};
use crate::Result;
use crate::findings::{Cell, Findings, Size, Table, text};

const PRANDTL: f64 = 0.71;

fn conductivity(rayleigh: f64) -> f64 {
    (rayleigh * PRANDTL).sqrt().recip()
}

/// One wide and `height` high, with cells that shrink toward the walls.
fn heated_box(cells: &[usize], height: f64, rayleigh: f64) -> Result<(Space, Problem)> {
    let graded = |x: f64| 0.5 + 0.5 * (1.7 * (2.0 * x - 1.0)).tanh() / 1.7f64.tanh();
    let (shape, depth) =
        if cells.len() == 2 { (Shape::Quadrilateral, 0.0) } else { (Shape::Hexahedron, 1.0) };
    let mesh = Mesh::cuboid(&[0.0; 3][..cells.len()], &[1.0; 3][..cells.len()], cells, shape)?
        .transformed(|[x, y, z]| [graded(x), height * graded(y), depth * graded(z)])?;
    let mut space = Space::new(mesh, vec![("*".into(), Condition::NoSlip)])?;
    let sides =
        [("xmin", 0.5), ("xmax", -0.5)].map(|(name, value)| (name, ScalarCondition::Value(constant(value))));
    space.add_scalar(temperature(conductivity(rayleigh), sides.into()))?;
    let mut problem = Problem::new(1, constant((PRANDTL / rayleigh).sqrt()));
    problem.force = Some(Arc::new(OfTemperature(|_, _, temperature| [0.0, temperature, 0.0])));
    Ok((space, problem))
}

fn nusselt_numbers(title: &str, runs: &[(&[usize], Method, f64, f64)]) -> Result<Findings> {
    let header = ["Ra", "cells a side", "solver", "solves", "Nu", "reference", "difference, %"];
    let mut table = Table::new(title, &header);
    let mut findings = Findings::default();
    for &(cells, method, rayleigh, reference) in runs {
        let (space, problem) = heated_box(cells, 1.0, rayleigh)?;
        let stepper = steady(space, problem, method, &[])?;
        let nusselt = transport(&stepper, &surface(&stepper, "xmax")?) / conductivity(rayleigh);
        findings.check_near(format!("Nu at Ra = {rayleigh:e}"), nusselt / reference, 1.0, 0.005);
        findings.check("the solver stayed", f64::from(stepper.plan().method() == method), 1.0..=1.0);
        table.rows.push(vec![
            text(format!("{rayleigh:e}")),
            text(cells[0]),
            text(format!("{method:?}")),
            Cell::Number(stepper.solves(), 3),
            Cell::Number(nusselt, 6),
            Cell::Number(reference, 6),
            Cell::Number(100.0 * (nusselt / reference - 1.0), 2),
        ]);
    }
    Ok(Findings { tables: vec![table], ..findings })
}

pub fn square(_: Size) -> Result<Findings> {
    let references = [(1e3, 1.11779), (1e4, 2.24482), (1e5, 4.52164), (1e6, 8.82520), (1e7, 16.523)];
    let runs = references.map(|(rayleigh, reference)| (&[32, 32][..], Method::Direct, rayleigh, reference));
    nusselt_numbers("The heated square cavity", &runs)
}

pub fn cube(size: Size) -> Result<Findings> {
    let runs: [(&[usize], _, _, _); 5] = [
        (&[6; 3], Method::Iterative, 1e3, 1.0700),
        (&[8; 3], Method::Iterative, 1e4, 2.0542),
        (&[10; 3], Method::Iterative, 1e5, 4.3371),
        (&[14; 3], Method::Iterative, 1e6, 8.6407),
        (&[14; 3], Method::Direct, 1e6, 8.6407),
    ];
    nusselt_numbers("The heated cube, against Tric, Labrosse and Betrouni", size.pick(&runs[..2], &runs))
}

/// The oscillation grows slowly, so there is no quick size.
pub fn tall(_: Size) -> Result<Findings> {
    let rayleigh = 3.4e5;
    let (space, problem) = heated_box(&[14, 64], 8.0, rayleigh)?;
    let step = 0.1;
    let mut stepper =
        Stepper::new(space, problem, Options::with_model(Model::NavierStokes, Scheme::Bdf3, step))?;
    stepper.run(7000, |_| {})?;

    let cold = surface(&stepper, "xmax")?;
    let probe =
        Locator::new(stepper.space().mesh()).locate([0.181, 7.37, 0.0]).ok_or("the probe is outside")?;
    let mut history = Vec::new();
    stepper.run(400, |stepper| {
        history
            .push([stepper.probe(probe)[0].0[0], transport(stepper, &cold) / (8.0 * conductivity(rayleigh))]);
    })?;
    let middle = history.iter().map(|[speed, _]| speed).sum::<f64>() / history.len() as f64;
    let rises =
        history.windows(2).enumerate().filter(|(_, pair)| pair[0][0] < middle && middle <= pair[1][0]);
    let rises =
        Vec::from_iter(rises.map(|(at, pair)| at as f64 + (middle - pair[0][0]) / (pair[1][0] - pair[0][0])));
    let &[first, .., last] = &rises[..] else { return Err("the flow does not oscillate".into()) };
    let cycles = &history[first as usize..last as usize];

    let mut findings = Findings::default();
    findings.compare(
        "The 8:1 cavity at Ra = 3.4e5, from t = 700 to 740",
        &[
            ("period", step * (last - first) / (rises.len() - 1) as f64, 3.412, Some(0.005)),
            (
                "mean Nu",
                cycles.iter().map(|[_, own]| own).sum::<f64>() / cycles.len() as f64,
                4.5795,
                Some(0.005),
            ),
        ],
    );
    Ok(findings)
}
