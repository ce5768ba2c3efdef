//! The order in space on every kind of cell, and the effect of the grad-div term.

use eev::io::figure::{Plot, Scale, Style};
use eev::mesh::{Mesh, MeshBuilder, Point, Shape};
use eev::stepper::{Method, Model, Options, Scheme, Start};

use super::manufactured::{Ensemble, Flow};
use super::rate;
use crate::Result;
use crate::findings::{Cell, Findings, Size, Table, text};

#[derive(Clone, Copy, Debug)]
enum Cells {
    Regular,
    /// Straight cells in a zigzag that refinement does not smooth out.
    Distorted,
    Curved,
}

impl Cells {
    fn mesh(self, shape: Shape, count: usize) -> Result<Mesh> {
        let dimension = shape.dimension();
        let low = if dimension == 2 { 0.0 } else { -1.0 };
        let mesh =
            Mesh::cuboid(&vec![low; dimension], &vec![1.0; dimension], &vec![count; dimension], shape)?;
        let shifted = |point: Point, shift: &dyn Fn(usize, f64) -> f64| {
            [0, 1, 2].map(|axis| {
                point[axis] + if axis < dimension { shift(axis, point[(axis + 1) % dimension]) } else { 0.0 }
            })
        };
        Ok(match self {
            Self::Regular => mesh,
            Self::Curved => mesh.transformed(|point| shifted(point, &|_, next| 0.12 * (2.0 * next).sin()))?,
            Self::Distorted => {
                let (size, mut builder) = ((1.0 - low) / count as f64, MeshBuilder::default());
                let sign =
                    |x: f64| if (((x - low) / size).round() as usize).is_multiple_of(2) { 1.0 } else { -1.0 };
                for &point in mesh.points() {
                    builder.add_point(shifted(point, &|axis, next| {
                        0.04 * size * (sign(point[axis]) - 1.0) * sign(next) * (1 + axis % 2) as f64
                    }));
                }
                for cell in 0..mesh.cell_count() {
                    let vertices =
                        mesh.cell_nodes(cell)[..shape.vertex_count()].iter().map(|&node| node as usize);
                    builder.add_cell(shape, &vertices.collect::<Vec<_>>());
                }
                builder.build()?
            }
        })
    }
}

const ALL: [Cells; 3] = [Cells::Regular, Cells::Distorted, Cells::Curved];

pub fn in_two_dimensions(size: Size) -> Result<Findings> {
    let counts = size.pick(&[16, 32][..], &[8, 16, 32, 64]);
    orders(
        Model::EnsembleEddyViscosity,
        Flow::Wave,
        [Shape::Triangle, Shape::Quadrilateral],
        &ALL,
        counts,
        0.1,
    )
}

pub fn in_three_dimensions(size: Size) -> Result<Findings> {
    let (cells, counts) = size.pick((&ALL[2..], &[4, 6][..]), (&ALL, &[4, 8, 12]));
    orders(
        Model::EnsembleEddyViscosity,
        Flow::EthierSteinman(VISCOSITY),
        [Shape::Tetrahedron, Shape::Hexahedron],
        cells,
        counts,
        0.15,
    )
}

/// The 3D flows are solved by the iterative solver.
pub fn with_full_stress(_: Size) -> Result<Findings> {
    let (model, curved) = (Model::NavierStokes, &ALL[2..]);
    let mut findings =
        orders(model, Flow::Wave, [Shape::Triangle, Shape::Quadrilateral], curved, &[16, 32], 0.1)?;
    let (flow, counts) = (Flow::EthierSteinman(VISCOSITY), [8, 12]);
    let solid = orders(model, flow, [Shape::Tetrahedron, Shape::Hexahedron], curved, &counts, 0.15)?;
    findings.tables.extend(solid.tables);
    findings.failures.extend(solid.failures);
    findings.checks += solid.checks;
    Ok(findings)
}

const VISCOSITY: f64 = 0.5;

/// Four members that differ by up to ±20%, with a viscosity that varies by ±20% in space.
fn ensemble(flow: Flow, viscosity: f64, options: &Options) -> Ensemble {
    let full_stress = options.model == Model::NavierStokes;
    let closure = if full_stress { 0.0 } else { options.step };
    Ensemble { variation: 0.2, closure, full_stress, ..Ensemble::new(flow, 4, 0.1, viscosity) }
}

fn orders(
    model: Model,
    flow: Flow,
    shapes: [Shape; 2],
    kinds: &[Cells],
    counts: &[usize],
    tolerance: f64,
) -> Result<Findings> {
    let header = [
        "cell",
        "mesh",
        "cells a side",
        "velocity, L²",
        "order",
        "velocity, H¹",
        "order",
        "pressure, L²",
        "order",
    ];
    let mut table = Table::new(format!("Order in space, {}D", shapes[0].dimension()), &header);
    let mut plot = Plot::new(
        &table.title,
        ("cells a side", Scale::Logarithmic),
        ("velocity error in L²", Scale::Logarithmic),
    );
    let mut findings = Findings::default();
    for (colour, (shape, cells)) in
        shapes.iter().flat_map(|&shape| kinds.iter().map(move |&cells| (shape, cells))).enumerate()
    {
        let errors_on = |&count: &usize| {
            let mut options = match model {
                Model::NavierStokes => Options::with_model(model, Scheme::Bdf3, 0.01),
                _ => Options::new(Scheme::Bdf3, 0.01),
            };
            options.start = Start::Exact;
            if model == Model::NavierStokes && shape.dimension() == 3 {
                options.method = Method::Iterative;
            }
            let ensemble = ensemble(flow, VISCOSITY, &options);
            let mut stepper = ensemble.start(cells.mesh(shape, count)?, options)?;
            stepper.run(8, |_| {})?;
            Ok(ensemble.errors(&stepper))
        };
        let errors = counts.iter().map(errors_on).collect::<Result<Vec<_>>>()?;
        let order = |fine: usize, norm: usize| {
            rate(errors[fine - 1][norm], errors[fine][norm], counts[fine] as f64 / counts[fine - 1] as f64)
        };
        for (index, count) in counts.iter().enumerate() {
            let cells_of = |norm: usize| {
                [
                    Cell::Error(errors[index][norm]),
                    if index > 0 { Cell::Rate(order(index, norm)) } else { text("") },
                ]
            };
            table.rows.push(
                [text(shape), text(format!("{cells:?}")), text(count)]
                    .into_iter()
                    .chain((0..3).flat_map(cells_of))
                    .collect(),
            );
        }
        let (name, last) = (format!("{shape}, {cells:?}"), counts.len() - 1);
        findings.check_near(format!("{name}: the order in L²"), order(last, 0), 3.0, tolerance);
        findings.check_near(format!("{name}: the order in H¹"), order(last, 1), 2.0, tolerance);
        findings.check(
            format!("{name}: the order of the pressure"),
            order(last, 2),
            2.0 - tolerance..=f64::INFINITY,
        );
        plot.add(
            &name,
            colour,
            Style::Dotted,
            counts.iter().zip(&errors).map(|(&count, errors)| [count as f64, errors[0]]),
        );
    }
    Ok(Findings { tables: vec![table], plots: vec![plot], ..findings })
}

/// On triangles the limit is free of divergence, which therefore falls like 1/γ.
pub fn grad_div(_: Size) -> Result<Findings> {
    let (mut findings, mut points) = (Findings::default(), Vec::<[f64; 2]>::new());
    let mut table = Table::new("Divergence against the grad-div factor", &["γ", "largest ‖∇·u‖", "order"]);
    for grad_div in [0.01, 0.1, 1.0, 10.0, 100.0, 1000.0] {
        let mut options = Options::new(Scheme::Bdf2, 0.05);
        options.grad_div = grad_div;
        let mesh = Cells::Regular.mesh(Shape::Triangle, 8)?.refined(eev::mesh::Refinement::Barycentric)?;
        let mut stepper = ensemble(Flow::Paper, 0.01, &options).start(mesh, options)?;
        stepper.run(10, |_| {})?;
        let divergence = stepper.norms().iter().map(|norms| norms.divergence).fold(0.0, f64::max);
        let order = points.last().map(|&[_, previous]| rate(previous, divergence, 10.0));
        let least = if grad_div > 1.0 { 0.9 } else { 0.1 };
        order
            .into_iter()
            .for_each(|order| findings.check(format!("the order at γ = {grad_div}"), order, least..=1.1));
        table.rows.push(vec![text(grad_div), Cell::Error(divergence), order.map_or(text(""), Cell::Rate)]);
        points.push([grad_div, divergence]);
    }
    let mut plot = Plot::new(&table.title, ("γ", Scale::Logarithmic), ("‖∇·u‖", Scale::Logarithmic));
    plot.add("", 0, Style::Dotted, points);
    Ok(Findings { tables: vec![table], plots: vec![plot], ..findings })
}
