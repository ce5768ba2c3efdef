//! The time loop, and the files that it leaves.
//!
//! Every process of a team runs all of this. Only the first holds the folder and writes, and after each
//! write all agree on its outcome.

mod checkpoint;
mod doubts;
mod fields;
mod files;
mod record;
mod report;
mod tables;
mod timeline;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use eev_io::vtk::Grid;
use eev_stepper::{StepError, Stepper};
use eev_stochastic::Moments;
use fields::Fields;
use files::Files;
use record::Record;
use timeline::Timeline;

use crate::error::locate;
use crate::setup::Study;
use crate::{Error, Simulation};

/// Where a run writes, and how it begins and ends.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunOptions {
    /// The folder for the results.
    pub folder: PathBuf,
    /// What to do about results that are there already.
    pub existing: Existing,
    /// A folder for the last step's matrix and right-hand sides.
    pub dump_system: Option<PathBuf>,
    /// Once this is set, the run finishes its step, writes a checkpoint and stops.
    pub stop: Arc<AtomicBool>,
}

impl RunOptions {
    /// A fresh run into a folder without results.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), existing: Existing::Refuse, dump_system: None, stop: Arc::default() }
    }
}

/// What to do about earlier results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Fail if there are any.
    Refuse,
    /// Remove them, and no other file.
    Overwrite,
    /// Go on from their checkpoint.
    Resume,
}

/// What a finished run found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The final time.
    pub time: f64,
    /// Each quantity at that time.
    pub statistics: Vec<(String, Moments)>,
    /// The warnings from before the run, followed by those from it.
    pub warnings: Vec<String>,
    /// The largest ν_T / ν̄ of any step.
    pub eddy_viscosity_ratio: f64,
    /// The median time of a step, without file output.
    pub seconds_per_step: f64,
    /// How often a step applied the factors, as a mean over the steps and the members.
    pub solves_per_step: f64,
    /// The path of `report.html`.
    pub report: PathBuf,
}

/// Without `checkpoint_every`, no more work than this is ever lost.
const CHECKPOINT_PATIENCE: Duration = Duration::from_secs(600);

struct Run<'a> {
    study: Study,
    options: &'a RunOptions,
    stepper: Stepper,
    timeline: Timeline,
    record: Record,
    files: Option<Files>,
    grid: Option<Grid>,
    last_checkpoint: Instant,
    /// How far γ has moved the velocity, once that is measured.
    grad_div_effect: Option<f64>,
}

impl Simulation {
    /// Runs to the end and writes all results. `observer` sees the stepper at the start and after each step.
    pub fn run(self, options: &RunOptions, mut observer: impl FnMut(&Stepper)) -> Result<Outcome, Error> {
        let Self { plan, study } = self;
        let team = plan.options().team.clone();
        let claimed = (team.rank() == 0).then(|| files::claim(options, &study)).transpose();
        let folder = team.agree(claimed, Error::Elsewhere)?;
        let (stepper, mut record) = match options.existing {
            Existing::Resume => checkpoint::resume(plan, &study, &options.folder)?,
            _ => (plan.start().map_err(|error| locate(&study.file, error))?, Record::default()),
        };
        // A user may have deleted frames to make room.
        record.frames.retain(|&step| options.folder.join(files::frame_name(step)).exists());
        record.add_seconds("setup", study.began.elapsed().as_secs_f64());
        let opened = folder.map(|folder| Files::open(folder, options, &study, &stepper, &record)).transpose();
        let files = team.agree(opened, Error::Elsewhere)?;

        let mut run = Run {
            timeline: Timeline::new(&study.file, &stepper, study.steps),
            study,
            options,
            stepper,
            record,
            files,
            grid: None,
            last_checkpoint: Instant::now(),
            grad_div_effect: None,
        };
        let outcome = run.advance(&mut observer).and_then(|()| run.finish());
        if outcome.is_err() {
            // The first error is the one to report, also if this fails as well.
            let _ = run.write_summary("unfinished");
        }
        outcome
    }
}

impl Run<'_> {
    fn step(&self) -> usize {
        self.stepper.progress().steps
    }

    fn advance(&mut self, observer: &mut impl FnMut(&Stepper)) -> Result<(), Error> {
        self.agree(self.write_summary("running"))?;
        observer(&self.stepper);
        if self.step() == 0 && !self.timeline.is_steady() {
            self.write_step(0.0)?;
        }
        while !self.timeline.has_ended(&self.stepper) {
            if self.options.dump_system.is_some() && self.timeline.may_end_next(&self.stepper) {
                self.stepper.keep_systems();
            }
            let before = self.stepper.time();
            self.stepper.step_toward(self.timeline.next_stop(before)).map_err(|error| self.fail(error))?;
            self.record.note_step(&self.stepper);
            self.write_step(before)?;
            observer(&self.stepper);

            let every = self.study.file.case.output.checkpoint_every;
            let overdue = every.is_none() && self.last_checkpoint.elapsed() > CHECKPOINT_PATIENCE;
            let mut flags = [self.options.stop.load(Ordering::Relaxed), overdue].map(f64::from);
            self.stepper.plan().options().team.max(&mut flags);
            if flags.contains(&1.0) || self.timeline.is_due(&self.stepper, before, every) {
                self.write_checkpoint()?;
            }
            if flags[0] == 1.0 && !self.timeline.has_ended(&self.stepper) {
                let message = format!(
                    "interrupted at t = {}; a checkpoint is written, so go on with --resume",
                    self.stepper.time()
                );
                return self.agree(Err(Error::Failed(message)));
            }
        }
        Ok(())
    }

    /// Names the inputs of a member that has failed, and keeps the last step that all members finished.
    fn fail(&mut self, error: StepError) -> Error {
        let inputs = match error {
            StepError::NotConverged { member, .. } | StepError::Diverged { member, .. } => {
                self.study.inputs.describe(member)
            }
            StepError::NoSteadyFlow { ref members } => self.study.inputs.describe(members[0]),
            _ => String::new(),
        };
        // The first error is the one to report, also if writing fails as well.
        let is_kept =
            self.stepper.is_intact() && self.write_fields().and_then(|()| self.write_checkpoint()).is_ok();
        let time = self.stepper.time();
        match locate(&self.study.file, error) {
            Error::Failed(message) if is_kept => Error::Failed(format!(
                "{message}{inputs}. The results up to t = {time} are kept: for their report, set `end: {time}` and go on with --resume"
            )),
            Error::Failed(message) => Error::Failed(message + &inputs),
            other => other,
        }
    }

    fn write_step(&mut self, before: f64) -> Result<(), Error> {
        let began = Instant::now();
        self.write_tables(before)?;
        if self.timeline.is_due(&self.stepper, before, self.study.file.case.output.fields_every) {
            self.write_fields()?;
        }
        self.record.add_seconds("output", began.elapsed().as_secs_f64());
        Ok(())
    }

    fn finish(&mut self) -> Result<Outcome, Error> {
        let dumped = self.dump_system();
        self.weigh_grad_div();
        let fields = Fields::new(&self.stepper, self.study.inputs.samples.weights());
        let moments =
            self.record.values.iter().map(|values| Moments::new(values, self.study.inputs.samples.weights()));
        let outcome = Outcome {
            time: self.stepper.time(),
            statistics: self.study.quantities.names.iter().cloned().zip(moments).collect(),
            warnings: self.warnings(),
            eddy_viscosity_ratio: self.record.eddy_viscosity_ratio,
            seconds_per_step: self.record.seconds_per_step(),
            solves_per_step: self.record.solves_per_step(),
            report: self.options.folder.join(files::REPORT),
        };
        let written = self.write_report(&fields, &outcome).and(dumped);
        self.agree(written.and_then(|()| self.write_summary("finished")))?;
        Ok(outcome)
    }

    fn dump_system(&self) -> Result<(), Error> {
        match (self.options.dump_system.as_ref().filter(|_| self.files.is_some()), self.stepper.last_system())
        {
            (None, _) => Ok(()),
            (Some(_), (_, [])) => {
                Err(Error::Input("there is no system to dump, since this run solved no step".into()))
            }
            (Some(folder), (matrix, rhs)) => {
                eev_io::write_system(folder, matrix, rhs).map_err(|error| self.cannot_write(error))
            }
        }
    }

    fn agree(&self, outcome: Result<(), Error>) -> Result<(), Error> {
        self.stepper.plan().options().team.agree(outcome, Error::Elsewhere)
    }

    fn cannot_write(&self, error: eev_io::IoError) -> Error {
        files::cannot_write(error, self.stepper.time())
    }
}
