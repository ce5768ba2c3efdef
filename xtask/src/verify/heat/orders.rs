//! The orders of a scalar's error, for a wave that a uniform flow carries while it decays.

use std::f64::consts::PI;

use eev::fem::{Condition, ScalarCondition, Space, vector_field};
use eev::mesh::{Mesh, Point, Shape};
use eev::stepper::{Model, Options, Problem, Scheme, Stepper};

use super::{constant, summarize, temperature};
use crate::Result;
use crate::findings::{Cell, Findings, Size, Table, text};
use crate::verify::rate;

const WIND: Point = [1.0, 0.5, 0.0];

/// The L² error at the end, on a bent box.
fn error(
    (shape, cells): (Shape, usize),
    diffusivity: f64,
    (scheme, steps, end): (Scheme, usize, f64),
    exact: impl Fn(Point, f64) -> f64 + Copy + Send + Sync + 'static,
    source: Option<fn(Point, f64) -> f64>,
) -> Result<f64> {
    let dimension = shape.dimension();
    let mut mesh =
        Mesh::cuboid(&vec![0.0; dimension], &vec![1.0; dimension], &vec![cells; dimension], shape)?;
    if source.is_none() {
        mesh = mesh.transformed(|[x, y, z]| {
            [x + 0.05 * (PI * x).sin() * (PI * y).cos(), y + 0.1 * y * (1.0 - y), z]
        })?;
    }
    let wind = vector_field(|_, _, _| WIND);
    let mut space = Space::new(mesh, vec![("*".into(), Condition::Velocity(wind.clone()))])?;
    let field = vector_field(move |point, time, _| [exact(point, time); 3]);
    let mut scalar = temperature(diffusivity, vec![("*", ScalarCondition::Value(field.clone()))]);
    scalar.initial = field;
    scalar.source = source.map(|source| vector_field(move |point, time, _| [source(point, time); 3]));
    space.add_scalar(scalar)?;
    let mut problem = Problem::new(1, constant(1.0));
    problem.initial = Some(wind);
    let mut stepper =
        Stepper::new(space, problem, Options::with_model(Model::NavierStokes, scheme, end / steps as f64))?;
    stepper.run(steps, |_| {})?;
    Ok(summarize(&stepper, |point, time, value| (value - exact(point, time)).powi(2))[0].integral.sqrt())
}

/// The diffusivities give cell Péclet numbers below 1, around 10, and above 1e4.
pub fn in_space(size: Size) -> Result<Findings> {
    let mut table = Table::new(
        "A scalar's L² error in space",
        &["cells", "diffusivity", "cells a side", "error", "order"],
    );
    let mut findings = Findings::default();
    for (&shape, diffusivity) in Shape::ALL.iter().flat_map(|shape| [0.3, 1e-2, 1e-6].map(|own| (shape, own)))
    {
        let wave = [2.0, 1.5, if shape.dimension() == 3 { 1.0 } else { 0.0 }];
        let exact = move |point: Point, time: f64| {
            let phase: f64 = (0..3).map(|axis| wave[axis] * (point[axis] - WIND[axis] * time)).sum();
            phase.sin() * (-diffusivity * eev::mesh::dot(wave, wave) * time).exp()
        };
        let coarse = if shape.dimension() == 2 { size.pick(8, 16) } else { size.pick(3, 4) };
        let errors = [coarse, 2 * coarse]
            .map(|cells| error((shape, cells), diffusivity, (Scheme::Bdf3, 4 * cells, 0.25), exact, None));
        let [first, second] = errors;
        let (first, second) = (first?, second?);
        let order = rate(first, second, 2.0);
        findings.check(
            format!("the order on {shape}s with a diffusivity of {diffusivity}"),
            order,
            2.7..=4.2,
        );
        table.rows.push(vec![
            text(shape),
            text(diffusivity),
            text(2 * coarse),
            Cell::Error(second),
            Cell::Rate(order),
        ]);
    }
    Ok(Findings { tables: vec![table], ..findings })
}

/// The solution is quadratic in space, which so adds no error.
pub fn in_time(_: Size) -> Result<Findings> {
    let mut table = Table::new("A scalar's L² error in time", &["scheme", "steps", "error", "order"]);
    let mut findings = Findings::default();
    let exact = |[x, y, _]: Point, time: f64| (x * x + x * y) * (3.0 * time).cos();
    let source = |[x, y, _]: Point, time: f64| {
        let carried = WIND[0] * (2.0 * x + y) + WIND[1] * x;
        -3.0 * (x * x + x * y) * (3.0 * time).sin() + (carried - 0.1 * 2.0) * (3.0 * time).cos()
    };
    for (scheme, expected) in [(Scheme::Bdf1, 1.0), (Scheme::Bdf2, 2.0), (Scheme::Bdf3, 3.0)] {
        let [first, second] =
            [40, 80].map(|steps| error((Shape::Triangle, 4), 0.1, (scheme, steps, 1.0), exact, Some(source)));
        let (first, second) = (first?, second?);
        findings.check_near(format!("the order of {scheme:?}"), rate(first, second, 2.0), expected, 0.15);
        table.rows.push(vec![
            text(format!("{scheme:?}")),
            text(80),
            Cell::Error(second),
            Cell::Rate(rate(first, second, 2.0)),
        ]);
    }
    Ok(Findings { tables: vec![table], ..findings })
}
