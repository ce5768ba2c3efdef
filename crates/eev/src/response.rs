//! A case as a function from some of its inputs to some of its quantities, for Python and Dakota.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use eev_formula::suggestion;
use eev_io::case::CaseFile;
use eev_stepper::{Alone, Plan, Stepper};
use eev_stochastic::{MOST_SAMPLES, Samples};

use crate::driver::Watch;
use crate::inputs::{Inputs, free_names};
use crate::results::about_the_members;
use crate::setup::{Batch, DataDoubts, Flow, Warnings, least_limit};
use crate::{Error, Failure};

/// It keeps the mesh and its analysis from one call to the next.
pub struct Response {
    flow: Flow,
    /// The variable of each input, and the column of each output.
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    plan: Option<Plan>,
    /// Those that nobody has taken yet. Those of the case itself come with the first points.
    warnings: Option<Vec<String>>,
}

impl Response {
    /// An input may be a random variable, a definition, or a name that the formulas leave open. Other random
    /// variables stay at their medians. By default the inputs are the random variables, and the outputs all quantities.
    pub fn new(
        mut file: CaseFile,
        inputs: Option<&[String]>,
        outputs: Option<&[String]>,
    ) -> Result<Self, Error> {
        let asked = inputs.unwrap_or_default();
        let mut known = Vec::from_iter(file.case.define.0.iter().map(|(name, _)| name.clone()));
        known.extend(free_names(&file.case));
        file.case.define.0.retain(|(name, _)| !asked.contains(name));
        let declare = |file: &CaseFile| {
            let mut all = Inputs::medians(file.source(), &file.case.random)?;
            for (index, name) in asked.iter().enumerate() {
                if asked[..index].contains(name) {
                    return Err(Error::Input(format!("the input `{name}` is given twice")));
                } else if known.contains(name) && !all.columns.contains(name) {
                    all.declare(name, None).map_err(Error::Input)?;
                } else if !all.columns.contains(name) {
                    let hint = suggestion(name, all.columns.iter().chain(&known).map(String::as_str));
                    return Err(Error::Input(format!(
                        "{} has no input `{name}`{hint}",
                        file.path().display()
                    )));
                }
            }
            let point =
                all.samples.point(0).iter().copied().chain(std::iter::repeat(0.0)).take(all.columns.len());
            all.samples = Samples::new(all.columns.len(), point.collect(), vec![1.0])
                .map_err(|error| Error::Input(error.to_string()))?;
            Ok(all)
        };
        let flow = Flow::new(file, declare, Arc::new(Alone), least_limit(&Alone))?;
        if !flow.model.has_independent_members() {
            let message = "points must be independent of each other, which needs `model: NavierStokes`; the paper's eddy viscosity couples them";
            return Err(flow.fault(&["model"], message));
        }
        let (variables, columns) = (&flow.inputs.columns, &flow.quantities.columns);
        let output = |name: &String| {
            columns.iter().position(|column| column.name == *name).ok_or_else(|| {
                let hint = suggestion(name, columns.iter().map(|column| column.name.as_str()));
                Error::Input(format!("{} has no quantity `{name}`{hint}", flow.case_path().display()))
            })
        };
        let outputs =
            outputs.map_or(Ok((0..columns.len()).collect()), |names| names.iter().map(output).collect())?;
        let inputs = inputs
            .unwrap_or(variables)
            .iter()
            .filter_map(|name| variables.iter().position(|own| own == name))
            .collect();
        Ok(Self { flow, inputs, outputs, plan: None, warnings: None })
    }

    /// The names of the inputs.
    pub fn inputs(&self) -> Vec<String> {
        self.inputs.iter().map(|&variable| self.flow.inputs.columns[variable].clone()).collect()
    }

    /// The names of the outputs.
    pub fn outputs(&self) -> Vec<String> {
        self.outputs.iter().map(|&column| self.flow.quantities.columns[column].name.clone()).collect()
    }

    /// The time at which the outputs are taken.
    pub fn end(&self) -> f64 {
        self.flow.timeline.end()
    }

    /// What the user should know, and has not been told yet.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.warnings.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// The outputs of each point, which has a value for each input. All points run as one ensemble.
    pub fn evaluate(
        &mut self,
        points: &[Vec<f64>],
        stop: &Arc<AtomicBool>,
        mut observer: impl FnMut(&Stepper),
    ) -> Result<Vec<Vec<f64>>, Failure> {
        let mut watch = Watch { stop, observer: &mut observer, announce: |_| {} };
        self.evaluate_some(points, &Vec::from_iter(0..points.len()), &mut watch)
    }

    /// The same, but points that fail have no outputs, and are told to `report`.
    pub(crate) fn evaluate_each(
        &mut self,
        points: &[Vec<f64>],
        watch: &mut Watch<'_>,
        report: impl Fn(&Error),
    ) -> Result<Vec<Option<Vec<f64>>>, Error> {
        let (mut left, mut outputs) = (Vec::from_iter(0..points.len()), vec![None; points.len()]);
        loop {
            match self.evaluate_some(points, &left, watch) {
                Ok(values) => {
                    left.into_iter().zip(values).for_each(|(point, values)| outputs[point] = Some(values));
                    return Ok(outputs);
                }
                Err(Failure { error, members, .. }) if members.is_empty() => return Err(error),
                Err(Failure { error, members, .. }) => {
                    report(&error);
                    left.retain(|point| !members.contains(point));
                }
            }
        }
    }

    fn evaluate_some(
        &mut self,
        points: &[Vec<f64>],
        numbers: &[usize],
        watch: &mut Watch<'_>,
    ) -> Result<Vec<Vec<f64>>, Failure> {
        let whole = |&number: &usize| {
            let (given, mut point) = (&points[number], self.flow.inputs.samples.point(0).to_vec());
            if given.len() != self.inputs.len() || given.iter().any(|value| !value.is_finite()) {
                return Err(Error::Input(format!(
                    "point {number} needs {} finite values, but is {given:?}",
                    self.inputs.len()
                )));
            }
            self.inputs.iter().zip(given).for_each(|(&variable, &value)| point[variable] = value);
            Ok(point)
        };
        let (points, mut outputs) = (numbers.iter().map(whole).collect::<Result<Vec<_>, _>>()?, Vec::new());
        // As many as any set of samples may have, with the most variables.
        for (points, numbers) in points.chunks(MOST_SAMPLES / 10).zip(numbers.chunks(MOST_SAMPLES / 10)) {
            let (finals, record) =
                self.flow.evaluate(&Batch::at(points, numbers.into()), &mut self.plan, watch)?;
            let of_plan = |plan| Warnings::new(&self.flow, plan, DataDoubts::new(&self.flow, plan)).texts;
            let of_case = || self.plan.iter().flat_map(of_plan).collect();
            self.warnings.get_or_insert_with(of_case).extend(about_the_members(&self.flow, &record, &finals));
            outputs.extend(
                (0..points.len())
                    .map(|point| self.outputs.iter().map(|&column| finals.values[column][point]).collect()),
            );
        }
        Ok(outputs)
    }
}
