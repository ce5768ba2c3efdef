//! How much of each final statistic is numerical error, and from which source. `docs/method.md` has the method.

mod discretization;
mod representatives;
mod sampling;
mod surrogate;

use eev_io::Rows;
use eev_stepper::Plan;
use eev_stochastic::Moments;
pub(crate) use sampling::lower_grids;
pub(crate) use surrogate::Surrogate;

use crate::driver::Watch;
use crate::quantities::Values;
use crate::setup::{Batch, Flow, Study};
use crate::{Error, Failure, FailureKind};

/// The errors of one column's mean and standard deviation, unless they are unknown.
pub(crate) type Estimate = Option<[f64; 2]>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cause {
    Time,
    Mesh,
    Sampling,
    Model,
}

impl Cause {
    pub const ALL: [Self; 4] = [Self::Time, Self::Mesh, Self::Sampling, Self::Model];
}

#[derive(Clone, Debug)]
pub(crate) struct Budget {
    /// For each cause, and each column.
    pub estimates: [Vec<Estimate>; 4],
    /// How each was found, or why it was not.
    pub notes: Vec<String>,
}

/// The further runs may cost so many plain ones together.
const ALLOWANCE: f64 = 2.0;
/// Once the mesh alone has exceeded that by this factor, the sum may grow by it again.
const OVERRUN: f64 = 1.5;
/// Up to so many unknowns times steps, a run takes a second or so, and nothing is saved on its estimates.
const TRIFLE: f64 = 1e6;

/// What the estimates of all causes share.
struct Trials<'a, 'w> {
    study: &'a Study,
    values: &'a Values,
    sizes: &'a [f64],
    /// Those that the run has taken.
    steps: usize,
    plan: Option<Plan>,
    watch: &'a mut Watch<'w>,
    /// In plain runs, as counts predict it.
    spent: f64,
    notes: Vec<String>,
}

impl Trials<'_, '_> {
    /// In plain runs. Up to eight members cost the same.
    fn cost(&self, flow: &Flow, members: usize) -> f64 {
        let (own, ensemble) = (&self.study.flow, |members: usize| {
            0.25 + if members == 1 { 0.1 } else { 0.047 * members.next_multiple_of(8) as f64 }
        });
        let size = (flow.space.unknowns() as f64 / own.space.unknowns() as f64).powf(1.1);
        let steps =
            flow.timeline.known_steps().map_or(1.0, |steps| (steps as f64 / self.steps as f64).powf(0.7));
        size * steps * ensemble(members) / ensemble(own.inputs.samples.count())
    }

    fn can_afford(&self, cost: f64) -> bool {
        let allowed = if self.spent > OVERRUN * ALLOWANCE { OVERRUN * self.spent } else { ALLOWANCE };
        self.spent + cost <= allowed
            || cost * ((self.study.flow.space.unknowns() * self.steps.max(20)) as f64) < TRIFLE
    }

    /// The outer error ends all estimates. The inner one is why this run has no values.
    fn run(&mut self, what: &str, flow: &Flow, batch: &Batch) -> Result<Result<Values, String>, Failure> {
        (self.watch.announce)(&format!("estimating errors: {} member(s) {what}", batch.numbers.len()));
        self.spent += self.cost(flow, batch.numbers.len());
        // Another mesh has no use for the analysis, and needs the room.
        self.plan.take_if(|plan| !std::ptr::eq(plan.space(), &*flow.space));
        let values = flow.evaluate(batch, &mut self.plan, self.watch).map(|(finals, _)| finals.values);
        if self.watch.is_stopped(flow) {
            let message =
                "interrupted while estimating the errors; the run itself is complete, so go on with --resume";
            return flow.agree(Err(Failure::new(FailureKind::Interrupted, message.into(), None)));
        }
        Ok(values.map_err(|failure| format!("the run {what} failed: {}", first_line(&failure.error))))
    }

    fn unknown(&mut self, cause: &str, reason: impl std::fmt::Display) -> Vec<Estimate> {
        self.notes.push(format!("The error from {cause} is not estimated: {reason}."));
        vec![None; self.values.len()]
    }
}

/// The cause, without the place in the case.
fn first_line(error: &Error) -> String {
    error.to_string().lines().next().unwrap_or_default().into()
}

/// `values` are the final ones of a run that took so many `steps`. Every process takes part.
pub(crate) fn estimate(
    study: &Study,
    (values, sizes): (&Values, &[f64]),
    steps: usize,
    plan: Plan,
    watch: &mut Watch<'_>,
) -> Result<Budget, Failure> {
    let mut trials =
        Trials { study, values, sizes, steps, plan: Some(plan), watch, spent: 0.0, notes: Vec::new() };
    let [time, mesh, model] = trials.discretization()?;
    let mut estimates = [time, mesh, trials.sampling()?, model];
    estimates
        .iter_mut()
        .flatten()
        .for_each(|estimate| _ = estimate.take_if(|pair| !(pair[0] + pair[1]).is_finite()));
    Ok(Budget { estimates, notes: trials.notes })
}

impl Budget {
    /// `errors.csv`.
    pub fn rows(&self, study: &Study, values: &Values) -> Rows {
        let mut rows = Rows::default();
        rows.header([
            "quantity",
            "statistic",
            "value",
            "time_error",
            "mesh_error",
            "sampling_error",
            "model_error",
        ]);
        for (index, (column, values)) in study.flow.quantities.columns.iter().zip(values).enumerate() {
            let moments = Moments::new(values, study.flow.inputs.samples.weights());
            let std = if moments.mean.is_finite() { moments.std() } else { f64::NAN };
            for (which, (statistic, value)) in [("mean", moments.mean), ("std", std)].into_iter().enumerate()
            {
                rows.name(&column.name).name(statistic).numbers([value]);
                for estimates in &self.estimates {
                    match estimates[index] {
                        Some(pair) => rows.numbers([pair[which]]),
                        None => rows.name(""),
                    };
                }
                rows.end();
            }
        }
        rows
    }
}
