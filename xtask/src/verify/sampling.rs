//! Sparse grids beside Monte Carlo, on a Taylor–Green vortex with an uncertain viscosity and strength.

use std::f64::consts::PI;

use eev::fem::{Condition, Space, uniform_field, vector_field};
use eev::io::figure::{Plot, Scale, Style};
use eev::mesh::{Mesh, Shape};
use eev::stepper::{Options, Problem, Scheme, Stepper};
use eev::stochastic::{Distribution, Moments, Samples, SparseGrid};

use crate::Result;
use crate::findings::{Cell, Findings, Size, Table, text};

const VISCOSITY: [f64; 2] = [0.1, 1.0];
const AMPLITUDE: [f64; 2] = [0.5, 1.5];
const END: f64 = 1.0;

/// The energy is a² π²/4 · exp(−4νt).
fn exact_mean() -> f64 {
    let ([low, high], [weak, strong]) = (VISCOSITY, AMPLITUDE);
    let decay = ((-4.0 * low * END).exp() - (-4.0 * high * END).exp()) / (4.0 * END * (high - low));
    PI * PI / 4.0 * decay * (weak * weak + weak * strong + strong * strong) / 3.0
}

fn relative_error(samples: &Samples, cells: usize) -> Result<f64> {
    let [viscosities, amplitudes] =
        [0, 1].map(|variable| samples.points().map(|point| point[variable]).collect::<Vec<_>>());
    let mut problem = Problem::new(samples.count(), uniform_field(move |member| viscosities[member]));
    let vortex = move |[x, y, _]: [f64; 3], _, member: usize| {
        [x.sin() * y.cos(), -x.cos() * y.sin(), 0.0].map(|u| amplitudes[member] * u)
    };
    problem.initial = Some(vector_field(vortex));
    let mut options = Options::new(Scheme::Bdf3, END / 50.0);
    options.eddy_viscosity = None;
    let mesh = Mesh::cuboid(&[0.0; 2], &[PI; 2], &[cells; 2], Shape::Quadrilateral)?;
    let mut stepper = Stepper::new(Space::new(mesh, vec![("*".into(), Condition::Slip)])?, problem, options)?;
    stepper.run(50, |_| {})?;
    let energies: Vec<f64> = stepper.norms().iter().map(|norms| norms.energy).collect();
    Ok((Moments::new(&energies, samples.weights()).mean / exact_mean() - 1.0).abs())
}

pub fn errors(size: Size) -> Result<Findings> {
    let inputs = [
        Distribution::uniform(VISCOSITY[0], VISCOSITY[1])?,
        Distribution::uniform(AMPLITUDE[0], AMPLITUDE[1])?,
    ];
    let (cells, seeds) = size.pick((10, 3), (16, 10));
    let title = "Relative error of the mean energy";
    let mut table = Table::new(title, &["level", "members", "sparse grid", "Monte Carlo, RMS over seeds"]);
    let (mut findings, mut rows) = (Findings::default(), Vec::<[f64; 3]>::new());
    for level in 0..=3 {
        let grid = SparseGrid::isotropic(&inputs, level)?;
        let (members, error) = (grid.samples().count(), relative_error(grid.samples(), cells)?);
        let square =
            |seed: u64| Ok(relative_error(&Samples::monte_carlo(&inputs, members, seed)?, cells)?.powi(2));
        let random = ((0..seeds).map(square).sum::<Result<f64>>()? / seeds as f64).sqrt();
        rows.last().into_iter().for_each(|previous| {
            findings.check(format!("the gain of level {level}"), previous[1] / error, 1.0..=f64::INFINITY)
        });
        table.rows.push(vec![text(level), text(members), Cell::Error(error), Cell::Error(random)]);
        rows.push([members as f64, error, random]);
    }
    findings.check("the lead of level 3 over Monte Carlo", rows[3][2] / rows[3][1], 100.0..=f64::INFINITY);
    let mut plot = Plot::new(title, ("members", Scale::Logarithmic), ("relative error", Scale::Logarithmic));
    plot.add("sparse grid", 0, Style::Dotted, rows.iter().map(|row| [row[0], row[1]]));
    plot.add("Monte Carlo", 1, Style::Dotted, rows.iter().map(|row| [row[0], row[2]]));
    Ok(Findings { tables: vec![table], plots: vec![plot], ..findings })
}
