//! The long experiments. Each run leaves a full set of results, with its report, under `target/reproduce`.

use std::time::Instant;

use eev::io::case::{CaseFile, Formula, Scheme};
use eev::io::figure::{Plot, Scale, Style};
use eev::mesh::{Locator, difference, norm};
use eev::stepper::Stepper;
use eev::stochastic::Moments;
use eev::{Error, Existing, RunOptions, Simulation};

use crate::findings::{Cell, Findings, Size, Study, Table, text};
use crate::verify::Shedding;
use crate::{Result, experiment, target};

pub const EXPERIMENTS: &[Study] = &[
    ("step", step),
    ("step-energy", step_energy),
    ("cavity-2d", cavity),
    ("cavity-3d", cube),
    ("cylinder", unsteady_cylinder),
];

/// Runs of one experiment, with their mean energies side by side.
struct Series {
    name: &'static str,
    findings: Findings,
    table: Table,
    plot: Plot,
}

impl Series {
    fn new(name: &'static str, title: &str) -> Self {
        let header =
            ["run", "reached t", "mean energy", "its std", "largest mean energy", "largest ν_T/ν̄", "seconds"];
        let plot = Plot::new(title, ("time", Scale::Linear), ("mean energy", Scale::Linear));
        Self { name, findings: Findings::default(), table: Table::new(title, &header), plot }
    }

    /// A run that blows up is reported as it is, and fails its check.
    fn run(&mut self, label: &str, file: CaseFile, mut observer: impl FnMut(&Stepper)) -> Result<()> {
        let folder: String = label.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '.').collect();
        let mut options = RunOptions::new(target(&format!("reproduce/{}-{folder}", self.name)));
        options.existing = Existing::Overwrite;
        let (began, end) = (Instant::now(), file.case.time.end);
        let simulation = Simulation::new(file)?;
        let (weights, mut history, mut ratio) = (simulation.weights().to_vec(), Vec::new(), 0.0);
        let outcome = simulation.run(&options, |stepper| {
            let energies: Vec<f64> = stepper.norms().iter().map(|norms| norms.energy).collect();
            history.push((stepper.time(), Moments::new(&energies, &weights)));
            ratio = stepper.eddy_viscosity_ratio().max(ratio);
            observer(stepper);
        });
        match outcome {
            Ok(_) => {}
            Err(Error::Failed(message)) => self.findings.notes.push(format!("{label}: {message}")),
            Err(error) => return Err(error.into()),
        }
        let (time, last) = history[history.len() - 1];
        self.findings.check(format!("{label}: the time reached"), time, end..=end);
        let largest = history.iter().map(|(_, energy)| energy.mean).fold(0.0, f64::max);
        let numbers =
            [(last.mean, 5), (last.std(), 2), (largest, 5), (ratio, 2), (began.elapsed().as_secs_f64(), 3)];
        self.plot.add(
            label,
            self.table.rows.len(),
            Style::Line,
            history.iter().map(|(time, energy)| [*time, energy.mean]),
        );
        self.table.rows.push(
            [text(label), text(time)]
                .into_iter()
                .chain(numbers.map(|(value, digits)| Cell::Number(value, digits)))
                .collect(),
        );
        Ok(())
    }

    fn finish(mut self) -> Findings {
        self.findings.tables.insert(0, self.table);
        self.findings.plots.insert(0, self.plot);
        self.findings
    }
}

fn step(_: Size) -> Result<Findings> {
    let mut series = Series::new("step", "Step, Δt = 0.08");
    for scheme in [Scheme::Bdf1, Scheme::Bdf2] {
        let mut file = experiment("step")?;
        file.case.time.scheme = scheme;
        series.run(&format!("{scheme:?}"), file, |_| {})?;
    }
    Ok(series.finish())
}

fn step_energy(_: Size) -> Result<Findings> {
    let mut series = Series::new("step-energy", "Step, Δt = 1");
    let second_order = [1.0, 10.0, 100.0].map(|grad_div| (Scheme::Bdf2, grad_div));
    for (scheme, grad_div) in [(Scheme::Bdf1, 10.0)].into_iter().chain(second_order) {
        let mut file = experiment("step")?;
        (file.case.time.scheme, file.case.time.step, file.case.time.end, file.case.grad_div) =
            (scheme, 1.0, 500.0, grad_div);
        series.run(&format!("{scheme:?}, γ = {grad_div}"), file, |_| {})?;
    }
    Ok(series.finish())
}

fn cavity(_: Size) -> Result<Findings> {
    let mut series = Series::new("cavity-2d", "2D cavity");
    for reynolds in ["1.5e4", "1e6", "2e6"] {
        let mut file = experiment("cavity")?;
        file.case.define.0 = vec![("reynolds".into(), Formula(reynolds.into()))];
        series.run(&format!("Re = {reynolds}"), file, |_| {})?;
    }
    Ok(series.finish())
}

fn cube(_: Size) -> Result<Findings> {
    let (mut series, file, mut asymmetry) =
        (Series::new("cavity-3d", "3D cavity"), experiment("cavity-3d")?, f64::NAN);
    let end = file.case.time.end;
    series.run("Re = 2e4", file, |stepper| {
        if stepper.time() == end {
            asymmetry = largest_asymmetry(stepper);
        }
    })?;
    series.findings.check("the asymmetry about y = 0", asymmetry, 0.0..=1e-8);
    series.findings.notes.push(format!(
        "At every node the mean velocity is within {asymmetry:.1e} of its mirror image about y = 0."
    ));
    Ok(series.finish())
}

fn largest_asymmetry(stepper: &Stepper) -> f64 {
    let locator = Locator::new(stepper.space().mesh());
    let mean = |point| {
        let members = stepper.probe(locator.locate(point)?);
        Some([0, 1, 2].map(|axis| {
            members.iter().map(|(velocity, _)| velocity[axis]).sum::<f64>() / members.len() as f64
        }))
    };
    let gap = |&[x, y, z]: &[f64; 3]| match (mean([x, y, z]), mean([x, -y, z])) {
        (Some(velocity), Some([u, v, w])) => norm(difference(velocity, [u, -v, w])),
        _ => f64::INFINITY,
    };
    stepper.space().mesh().points().iter().map(gap).fold(0.0, f64::max)
}

fn unsteady_cylinder(_: Size) -> Result<Findings> {
    let (mut series, mut shedding) = (Series::new("cylinder", "Unsteady cylinder"), Shedding::default());
    series.run("2D-3", experiment("cylinder-unsteady")?, |stepper| shedding.observe(stepper, 0))?;
    shedding.compare(&mut series.findings);
    Ok(series.finish())
}
