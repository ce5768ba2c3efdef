//! Runs a case into a folder.
//!
//! Every process of a team runs all of this. Only the first holds the folder and writes, and after each
//! write all agree on its outcome.

mod checkpoint;
mod conclusion;
mod files;
mod frames;
mod job;
mod manifest;
mod merge;
mod options;
mod output;
mod parts;
mod rows;
mod store;

pub use conclusion::Outcome;
use eev_stepper::Stepper;
use job::Job;
pub use options::{Existing, RunOptions};

use crate::driver::Watch;
use crate::setup::Batch;
use crate::{Error, Failure, Simulation};

impl Simulation {
    /// Runs to the end and writes all results. `observer` sees the stepper at the start and after each step: of each
    /// batch in turn, and of the runs that estimate errors.
    pub fn run(self, options: &RunOptions, observer: impl FnMut(&Stepper)) -> Result<Outcome, Error> {
        Ok(self.try_run(options, observer)?)
    }

    /// The same, but a failure keeps its kind, its members and its time.
    pub fn try_run(
        self,
        options: &RunOptions,
        mut observer: impl FnMut(&Stepper),
    ) -> Result<Outcome, Failure> {
        let Self { mut plan, study } = self;
        let flow = &study.flow;
        let folder =
            flow.agree((flow.team().rank() == 0).then(|| files::claim(options, flow)).transpose())?;
        let mut watch = Watch { stop: &options.stop, observer: &mut observer, announce: options.announce };
        let is_in_parts = match options.existing {
            Existing::Extend => true,
            Existing::Resume => manifest::exists(&options.folder),
            Existing::Refuse | Existing::Overwrite => study.batches.len() > 1,
        };
        let (ending, fields, plan) = if is_in_parts {
            parts::run(&study, options, folder.as_ref(), plan, &mut watch)?
        } else {
            let batch = Batch::whole(&flow.inputs.samples);
            if study.batches.len() > 1 {
                plan = flow.replan(&batch, plan)?;
            }
            let job = Job {
                study: &study,
                batch: &batch,
                folder: folder.as_ref(),
                path: &options.folder,
                resumes: options.existing == Existing::Resume,
                dump: options.dump_system.as_deref(),
                merger: None,
            };
            job.run(plan, study.began, &mut watch)?
        };
        conclusion::conclude(&study, options, folder.as_ref(), (ending, &fields), plan, &mut watch)
    }
}
