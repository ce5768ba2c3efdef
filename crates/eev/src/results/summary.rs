//! `run.json`.

use std::collections::BTreeMap;

use eev_io::{Folder, IoError, write_atomically};
use eev_stepper::Stepper;
use serde_json::json;

use super::{Record, names};
use crate::setup::{Batch, Flow};

/// What is left to say of a stepper once it is gone.
#[derive(Clone, Default)]
pub(crate) struct Facts {
    pub steps: usize,
    pub time: f64,
    pub solver: String,
    /// The direct solvers that it has given up.
    pub fallbacks: usize,
    pub flops: f64,
    pub groups: Vec<Vec<usize>>,
    /// The members that this call has advanced.
    pub members_run: usize,
    /// How far γ has moved the velocity, if that is measured.
    pub grad_div_effect: Option<f64>,
    /// Whether a dumped system lacks some members.
    pub has_partial_dump: bool,
}

impl Facts {
    pub fn of(stepper: &Stepper, batch: &Batch, first_step: usize) -> Self {
        let (progress, numbers) = (stepper.progress(), |members: &[usize]| {
            members.iter().map(|&member| batch.numbers[member]).collect()
        });
        Self {
            steps: progress.steps,
            time: stepper.time(),
            solver: stepper.solver_name().into(),
            fallbacks: progress.fallbacks,
            flops: stepper.plan().work().flops,
            groups: stepper.groups().iter().map(|group| numbers(&group.members)).collect(),
            members_run: if progress.steps > first_step { batch.numbers.len() } else { 0 },
            ..Self::default()
        }
    }

    /// Takes in those of other members.
    pub fn add(&mut self, other: Self) {
        self.groups.extend(other.groups);
        self.members_run += other.members_run;
        if other.fallbacks > self.fallbacks {
            (self.fallbacks, self.solver) = (other.fallbacks, other.solver);
        }
    }
}

pub(crate) fn write_summary(
    folder: &Folder,
    flow: &Flow,
    status: &str,
    (record, facts): (&Record, &Facts),
    warnings: &[String],
) -> Result<(), IoError> {
    let summary = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "status": status,
        "case": flow.case_text(),
        "model": format!("{:?}", flow.model.equations()),
        "unknowns": flow.space.unknowns(),
        "members": flow.inputs.samples.count(),
        "members_run": facts.members_run,
        "groups": facts.groups.len(),
        "group_members": facts.groups,
        "steps": facts.steps,
        "time": facts.time,
        "warnings": warnings,
        "max_eddy_viscosity_ratio": record.eddy_viscosity_ratio,
        "captured_variance": flow.captured_variance.iter().cloned().collect::<BTreeMap<_, _>>(),
        "solver": facts.solver,
        "factorization_flops": facts.flops.round(),
        "factorizations": record.factorizations,
        "solves_per_step": record.solves_per_step(),
        "rejected_steps": record.halved_steps + record.rejected_steps,
        "threads": rayon::current_num_threads(),
        "processes": flow.team().size(),
        "seconds": record.seconds,
        "median_seconds": record.median_seconds(),
        "mean_seconds": record.mean_seconds(),
        "seconds_per_step": record.seconds_per_step(),
    });
    write_atomically(&folder.file(names::SUMMARY), |writer| writeln!(writer, "{summary:#}"))
}
