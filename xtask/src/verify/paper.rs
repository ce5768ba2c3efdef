//! The paper's six convergence tables, as defined by `verification/convergence.csv`.

use eev::fem::Block;
use eev::io::figure::{Plot, Scale, Style};
use eev::mesh::{Mesh, Shape};
use eev::stepper::{Matrices, Options, Scheme, Start};
use serde::Deserialize;

use super::manufactured::{Ensemble, Flow};
use super::rate;
use crate::findings::{Cell, Findings, Size, Table, text};
use crate::{Result, root};

const MEMBERS: usize = 20;

#[derive(Deserialize)]
struct Row {
    study: String,
    order: usize,
    epsilon: f64,
    mean_viscosity: f64,
    grad_div: f64,
    cells_per_side: usize,
    end: f64,
    steps: usize,
    published: f64,
    independent: f64,
}

impl Row {
    fn is_spatial(&self) -> bool {
        self.study == "spatial"
    }

    fn resolution(&self) -> usize {
        if self.is_spatial() { self.cells_per_side } else { self.steps }
    }

    /// (Δt Σ ‖eⁿ‖²_H¹)^½ of the mean velocity, over the computed levels.
    fn error(&self) -> Result<f64> {
        let ensemble = Ensemble::new(Flow::Paper, MEMBERS, self.epsilon, self.mean_viscosity);
        let mut options =
            Options::new([Scheme::Bdf1, Scheme::Bdf2][self.order - 1], self.end / self.steps as f64);
        (options.start, options.grad_div, options.matrices) = (Start::Exact, self.grad_div, Matrices::One);
        let mesh = Mesh::cuboid(&[0.0; 2], &[1.0; 2], &[self.cells_per_side; 2], Shape::Quadrilateral)?;
        let (mean, mut sum) = (|values: &[f64]| values.iter().sum::<f64>() / MEMBERS as f64, 0.0);
        ensemble.start(mesh, options)?.run(self.steps, |stepper| {
            if stepper.progress().steps >= self.order {
                let of_unknown =
                    |row: usize, _| stepper.states().map(|(_, state)| mean(state.row(row))).sum();
                let flow = Block::from_fn(stepper.space().unknowns(), 1, of_unknown);
                let errors = ensemble.squared_errors(
                    stepper.space(),
                    &flow,
                    &[mean(&ensemble.scales)],
                    stepper.time(),
                );
                sum += errors[0][0] + errors[0][1];
            }
        })?;
        Ok((sum * self.end / self.steps as f64).sqrt())
    }
}

pub fn in_space(size: Size) -> Result<Findings> {
    tables(|row| row.is_spatial() && row.cells_per_side <= size.pick(16, usize::MAX))
}

pub fn in_time(size: Size) -> Result<Findings> {
    let mut findings = tables(|row| !row.is_spatial() && row.steps <= size.pick(4, usize::MAX))?;
    findings.notes.push(
        "These rows are checked against an independent code, not against the paper. The error here is mostly that of \
         the eddy viscosity, which the paper's force leaves out and which depends on its unpublished samples; and its \
         BDF2 values behave like the error of the extrapolation 2uⁿ − uⁿ⁻¹. `order-time` shows the schemes' orders."
            .into(),
    );
    Ok(findings)
}

fn tables(wanted: impl Fn(&Row) -> bool) -> Result<Findings> {
    let mut reader = csv::Reader::from_path(root().join("verification/convergence.csv"))?;
    let mut rows = reader.deserialize().collect::<csv::Result<Vec<Row>>>()?;
    rows.retain(wanted);
    let mut findings = Findings::default();
    for rows in rows.chunk_by(|a, b| (a.order, a.epsilon) == (b.order, b.epsilon)) {
        let title = format!("BDF{}, {} convergence, ε = {}", rows[0].order, rows[0].study, rows[0].epsilon);
        let resolution = if rows[0].is_spatial() { "1/h" } else { "steps" };
        let mut table = Table::new(
            &title,
            &["E[ν]", resolution, "our error", "our rate", "published", "its rate", "independent"],
        );
        let mut plot = Plot::new(
            &title,
            (resolution, Scale::Logarithmic),
            ("error of the mean velocity", Scale::Logarithmic),
        );
        for (colour, rows) in rows.chunk_by(|a, b| a.mean_viscosity == b.mean_viscosity).enumerate() {
            let errors = rows.iter().map(Row::error).collect::<Result<Vec<_>>>()?;
            let viscosity = format!("{:e}", rows[0].mean_viscosity);
            for (index, (row, &error)) in rows.iter().zip(&errors).enumerate() {
                let rates = index
                    .checked_sub(1)
                    .map(|i| [rate(errors[i], error, 2.0), rate(rows[i].published, row.published, 2.0)]);
                let what = format!("{title}, E[ν] = {viscosity}, {resolution} = {}", row.resolution());
                if row.is_spatial() {
                    findings.check_near(
                        format!("{what}: error / published"),
                        error / row.published,
                        1.0,
                        0.01,
                    );
                    rates.into_iter().for_each(|[ours, _]| {
                        findings.check_near(format!("{what}: the rate"), ours, 2.0, 0.05)
                    });
                } else {
                    findings.check_near(
                        format!("{what}: error / independent"),
                        error / row.independent,
                        1.0,
                        0.02,
                    );
                }
                let [ours, theirs] = rates.map_or([text(""), text("")], |rates| rates.map(Cell::Rate));
                let [error, published, independent] =
                    [error, row.published, row.independent].map(Cell::Error);
                table.rows.push(vec![
                    text(&viscosity),
                    text(row.resolution()),
                    error,
                    ours,
                    published,
                    theirs,
                    independent,
                ]);
            }
            let ours = rows.iter().zip(errors).map(|(row, error)| [row.resolution() as f64, error]);
            plot.add(&format!("ours, E[ν] = {viscosity}"), colour, Style::Dotted, ours);
            plot.add(
                "published",
                colour,
                Style::Rings,
                rows.iter().map(|row| [row.resolution() as f64, row.published]),
            );
        }
        findings.tables.push(table);
        findings.plots.push(plot);
    }
    Ok(findings)
}
