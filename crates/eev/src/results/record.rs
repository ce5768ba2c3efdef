//! What a run remembers of its past steps.

use std::collections::BTreeMap;

use eev_io::Mark;
use eev_stepper::{Options, Phase, Stepper};
use eev_stochastic::quantiles;
use serde::{Deserialize, Deserializer, Serialize};

use super::inlets::{self, InletLosses};
use super::names::Log;
use crate::quantities::{Scales, Values};

/// It goes into checkpoints, so a new field needs a default.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Record {
    /// How far each log reached at the last checkpoint.
    marks: [Mark; 3],
    more_marks: [Mark; 2],
    /// What decided the times and the members that are written.
    pub output: serde_json::Value,
    pub has_given_up_iterating: bool,
    /// The steps whose fields are written.
    pub frames: Vec<usize>,
    /// Their times. Older checkpoints have them only for adaptive steps.
    pub frame_times: BTreeMap<usize, f64>,
    /// For `rows_every`: the times and values of the last few steps, oldest first.
    #[serde(deserialize_with = "stored_steps")]
    pub recent: Vec<(f64, Values)>,
    /// The newest value of each measured quantity for each member. Forces cannot be computed from the levels alone.
    #[serde(deserialize_with = "stored_values")]
    pub values: Values,
    pub scales: Scales,
    pub eddy_viscosity_ratio: f64,
    pub factorizations: usize,
    /// The sum of each step's mean number of solves, and the number of steps in that sum.
    solves: (f64, usize),
    /// How often a member's step was cut into shorter ones.
    pub halved_steps: usize,
    pub rejected_steps: usize,
    pub first_halving: Option<f64>,
    /// The first time at which each quantity or field had a negative variance.
    pub negative_variances: BTreeMap<String, f64>,
    /// The same for a negative mean of values that are all positive.
    pub negative_means: BTreeMap<String, f64>,
    /// For each member, if there are inlets.
    inlets: Vec<InletLosses>,
    /// Older checkpoints have only the most of all members, which stands for each one's past.
    inlet_losses: BTreeMap<String, f64>,
    drive: f64,
    pub seconds: BTreeMap<String, f64>,
    /// The time of each phase, and of the whole, in each step.
    step_seconds: BTreeMap<String, Vec<f32>>,
}

/// JSON holds a value that is not finite as null.
type Stored = Vec<Vec<Option<f64>>>;

fn restored(stored: Stored) -> Values {
    stored
        .into_iter()
        .map(|column| column.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect())
        .collect()
}

fn stored_values<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Values, D::Error> {
    Stored::deserialize(deserializer).map(restored)
}

fn stored_steps<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<(f64, Values)>, D::Error> {
    let steps = Vec::<(f64, Stored)>::deserialize(deserializer)?;
    Ok(steps.into_iter().map(|(time, values)| (time, restored(values))).collect())
}

/// Medians and means are taken over no more steps than this.
const TIMED_STEPS: usize = 2000;
const WHOLE_STEP: &str = "step";

impl Record {
    pub fn mark(&mut self, log: Log) -> &mut Mark {
        match (log as usize).checked_sub(self.marks.len()) {
            None => &mut self.marks[log as usize],
            Some(index) => &mut self.more_marks[index],
        }
    }

    pub fn frame_time(&self, options: &Options, step: usize) -> f64 {
        self.frame_times.get(&step).copied().unwrap_or(options.time(step))
    }

    /// Takes in the record of other members. The timings of single steps stay those of the first.
    pub fn add(&mut self, other: &Self, [members, others]: [usize; 2]) {
        other.seconds.iter().for_each(|(phase, &seconds)| self.add_seconds(phase, seconds));
        let solves = (members as f64 * self.solves_per_step() + others as f64 * other.solves_per_step())
            / (members + others) as f64;
        self.solves = (solves, 1);
        self.scales.add(&other.scales);
        self.factorizations += other.factorizations;
        self.halved_steps += other.halved_steps;
        self.rejected_steps += other.rejected_steps;
        self.first_halving = self.first_halving.into_iter().chain(other.first_halving).reduce(f64::min);
        self.has_given_up_iterating |= other.has_given_up_iterating;
        self.inlets.extend(other.inlets.iter().cloned());
    }

    /// Brings the record of an older checkpoint up to date.
    pub fn migrate(&mut self, members: usize) {
        let pooled = InletLosses {
            losses: std::mem::take(&mut self.inlet_losses),
            drive: std::mem::take(&mut self.drive),
        };
        if !pooled.losses.is_empty() {
            self.inlets = vec![pooled; members];
        }
    }

    /// Forgets what it knows of each member but those that `is_kept` takes.
    pub fn keep_members(&mut self, is_kept: impl Fn(usize) -> bool) {
        let all = std::mem::take(&mut self.inlets).into_iter().enumerate();
        self.inlets = all.filter_map(|(place, inlets)| is_kept(place).then_some(inlets)).collect();
    }

    /// For each inlet, the largest share of its own drive that any member has lost there.
    pub fn inlet_shares(&self) -> BTreeMap<&str, f64> {
        inlets::largest_shares(&self.inlets)
    }

    pub fn add_seconds(&mut self, phase: &str, seconds: f64) {
        *self.seconds.entry(phase.into()).or_default() += seconds;
    }

    pub fn note_step(&mut self, stepper: &Stepper) {
        let (timings, solved) =
            (stepper.timings(), stepper.progress().steps >= stepper.plan().options().given_levels());
        let phases =
            Phase::ALL.iter().map(|&phase| (format!("{phase:?}").to_lowercase(), timings.seconds(phase)));
        phases.clone().for_each(|(phase, seconds)| self.add_seconds(&phase, seconds));
        for (phase, seconds) in phases.chain([(WHOLE_STEP.into(), timings.total())]).filter(|_| solved) {
            let samples = self.step_seconds.entry(phase).or_default();
            samples.extend((samples.len() < TIMED_STEPS).then_some(seconds as f32));
        }
        self.has_given_up_iterating |= stepper.plan().has_given_up_iterating();
        self.factorizations += stepper.factorizations();
        self.solves = (self.solves.0 + stepper.solves(), self.solves.1 + usize::from(solved));
        self.rejected_steps += stepper.rejected_steps();
        self.halved_steps += stepper.halved_steps();
        self.first_halving = self.first_halving.or((self.halved_steps > 0).then(|| stepper.time()));
        self.eddy_viscosity_ratio = self.eddy_viscosity_ratio.max(stepper.eddy_viscosity_ratio());
        inlets::note(&mut self.inlets, stepper);
    }

    pub fn note_negative_variance(&mut self, name: &str, time: f64) {
        self.negative_variances.entry(name.into()).or_insert(time);
    }

    pub fn median_seconds(&self) -> BTreeMap<&str, f64> {
        let median = |samples: &[f32]| {
            quantiles(&samples.iter().copied().map(f64::from).collect::<Vec<_>>(), [0.5])[0]
        };
        self.step_seconds.iter().map(|(phase, samples)| (phase.as_str(), median(samples))).collect()
    }

    /// Steps that reuse factors are cheaper than those that make them, which a median hides. The first step
    /// is left out, since it also allocates.
    pub fn mean_seconds(&self) -> BTreeMap<&str, f64> {
        let mean = |samples: &[f32]| {
            let later = &samples[usize::from(samples.len() > 1)..];
            later.iter().copied().map(f64::from).sum::<f64>() / later.len() as f64
        };
        self.step_seconds.iter().map(|(phase, samples)| (phase.as_str(), mean(samples))).collect()
    }

    pub fn solves_per_step(&self) -> f64 {
        self.solves.0 / self.solves.1.max(1) as f64
    }

    pub fn seconds_per_step(&self) -> f64 {
        self.median_seconds().get(WHOLE_STEP).copied().unwrap_or(0.0)
    }
}
