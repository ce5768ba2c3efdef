//! The time loop of one batch of members.

use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use eev_io::{CsvLog, Folder};
use eev_stepper::{Plan, StepError, Stepper};

use super::output::Output;
use super::{checkpoint, files};
use crate::Error;
use crate::evaluate::Watch;
use crate::quantities::{Finals, History};
use crate::results::names::{self, Log};
use crate::results::{self, Ending, Facts, Fields, Record, Snapshot};
use crate::setup::{Batch, Study, Timeline, grad_div_is_chosen};

/// Without `checkpoint_every`, no more work than this is ever lost.
const CHECKPOINT_PATIENCE: Duration = Duration::from_secs(600);

pub(super) struct Job<'a> {
    pub study: &'a Study,
    pub batch: &'a Batch,
    /// Only the first process holds the folder.
    pub folder: Option<&'a Folder>,
    pub path: &'a Path,
    pub resumes: bool,
    pub dump: Option<&'a Path>,
    /// Present unless the batch is the whole study.
    pub part: Option<super::output::MergerNeeds<'a>>,
}

pub(super) struct Run<'a> {
    job: Job<'a>,
    identity: eev_io::case::Identity,
    stepper: Stepper,
    timeline: Timeline,
    output: Output<'a>,
    first_step: usize,
    last_checkpoint: Instant,
}

impl<'a> Run<'a> {
    /// `plan` is that of the job's batch, whose set-up `began` at some time.
    pub fn open(job: Job<'a>, plan: Plan, began: Instant) -> Result<Self, Error> {
        let Job { study, batch, folder, path, part, .. } = job;
        let flow = &study.flow;
        let identity = if part.is_none() { flow.identity() } else { flow.identity_for_any_members() };
        let (stepper, mut record) = match job.resumes {
            true => checkpoint::resume(plan, (flow, batch), &identity, path)?,
            false => (plan.start().map_err(|error| flow.blame(batch, error))?, Record::default()),
        };
        // A user may have deleted frames to make room.
        let name = if part.is_some() { names::store_name } else { names::frame_name };
        record.frames.retain(|&step| path.join(name(step)).exists());
        record.add_seconds("setup", began.elapsed().as_secs_f64());
        record.output = flow.file.case.output.identity();
        let open = |folder: &Folder| {
            let start = |record: &Record| checkpoint::write(Some(folder), &identity, &stepper, record);
            files::open(folder, (study, part.is_none()), &mut record, (!job.resumes).then_some(&start))
        };
        let logs = flow.agree_on_write(folder.map(open).transpose(), stepper.time())?;
        let output = Output::new(study, batch, part, folder.zip(logs), record);
        Ok(Self {
            timeline: Timeline::new(flow),
            first_step: stepper.progress().steps,
            job,
            identity,
            stepper,
            output,
            last_checkpoint: Instant::now(),
        })
    }

    /// The fields are those of the whole study, and empty for a part.
    pub fn finish(mut self, watch: &mut Watch<'_>) -> Result<(Ending, Fields, Plan), Error> {
        self.stepper.plan().watch(watch.stop);
        match self.advance(watch).and_then(|()| self.conclude()) {
            Ok((facts, finals, fields)) => {
                Ok((Ending { record: self.output.record, facts, finals }, fields, self.stepper.into_plan()))
            }
            Err(error) => {
                // The first error is the one to report, also if this fails as well.
                let _ = self.write_summary("unfinished");
                Err(error)
            }
        }
    }

    fn facts(&self) -> Facts {
        Facts::of(&self.stepper, self.job.batch, self.first_step)
    }

    fn write_summary(&self, status: &str) -> Result<(), Error> {
        let (Some(folder), None) = (self.job.folder, self.job.part) else { return Ok(()) };
        let (study, record, facts) = (self.job.study, &self.output.record, self.facts());
        let warnings = results::warnings(study, record, &facts, &Finals::default());
        results::write_summary(folder, &study.flow, status, (record, &facts), &warnings)
            .map_err(|error| names::cannot_write(error, facts.time))
    }

    fn advance(&mut self, watch: &mut Watch<'_>) -> Result<(), Error> {
        let flow = &self.job.study.flow;
        flow.agree(self.write_summary("running"))?;
        (watch.observer)(&self.stepper);
        if self.first_step == 0 && !self.timeline.is_steady() {
            self.output.write_step(&mut self.stepper, 0.0)?;
        }
        while !self.timeline.has_ended(&self.stepper) {
            if self.job.dump.is_some() && self.timeline.may_end_next(&self.stepper) {
                self.stepper.keep_systems();
            }
            let before = self.stepper.time();
            self.stepper.step_toward(self.timeline.next_stop(before)).map_err(|error| self.fail(error))?;
            self.output.record.note_step(&self.stepper);
            self.output.write_step(&mut self.stepper, before)?;
            (watch.observer)(&self.stepper);

            let every = flow.file.case.output.checkpoint_every;
            let overdue = every.is_none() && self.last_checkpoint.elapsed() > CHECKPOINT_PATIENCE;
            let mut flags = [watch.stop.load(Ordering::Relaxed), overdue].map(f64::from);
            flow.team().max(&mut flags);
            if flags.contains(&1.0) || self.timeline.is_due(&self.stepper, before, every) {
                self.write_checkpoint()?;
            }
            if flags[0] == 1.0 && !self.timeline.has_ended(&self.stepper) {
                let message = format!(
                    "interrupted at t = {}; a checkpoint is written, so go on with --resume",
                    self.stepper.time()
                );
                return flow.agree(Err(Error::Failed(message)));
            }
        }
        Ok(())
    }

    /// Keeps the last step that all members finished.
    fn fail(&mut self, error: StepError) -> Error {
        // The first error is the one to report, also if writing fails as well.
        let is_kept = self.stepper.is_intact()
            && self.output.write_fields(&self.stepper).and_then(|()| self.write_checkpoint()).is_ok();
        let (time, is_viscosity) = (self.stepper.time(), matches!(error, StepError::Viscosity { .. }));
        match self.job.study.flow.blame(self.job.batch, error).error {
            Error::Input(message) if is_viscosity => {
                Error::Input(format!("in the step after t = {time}: {message}"))
            }
            Error::Failed(message) if is_kept && self.job.part.is_none() => Error::Failed(format!(
                "{message}. The results up to t = {time} are kept: for their report, set `end: {time}` and go on with --resume"
            )),
            other => other,
        }
    }

    fn write_checkpoint(&mut self) -> Result<(), Error> {
        let (began, flow) = (Instant::now(), &self.job.study.flow);
        let marked = self.output.mark_logs();
        let written = checkpoint::write(
            self.job.folder.filter(|_| marked.is_ok()),
            &self.identity,
            &self.stepper,
            &self.output.record,
        );
        self.output.record.add_seconds("output", began.elapsed().as_secs_f64());
        self.last_checkpoint = Instant::now();
        flow.agree_on_write(marked.and(written), self.stepper.time())
    }

    fn conclude(&mut self) -> Result<(Facts, Finals, Fields), Error> {
        let (study, batch, time) = (self.job.study, self.job.batch, self.stepper.time());
        let (flow, mut facts) = (&study.flow, self.facts());
        let own: usize = self.stepper.plan().member_blocks().map(<[usize]>::len).sum();
        facts.has_partial_dump =
            self.job.dump.is_some() && (facts.groups.len() > 1 || own < batch.numbers.len());
        flow.agree(self.dump_system())?;
        let case = &flow.file.case;
        if case.model.is_none() && !grad_div_is_chosen(case) && !study.warnings.has_grad_div {
            facts.grad_div_effect = self.stepper.grad_div_effect();
        }

        let history = flow.agree(self.job.folder.map(|folder| self.history(folder)).transpose())?;
        let zeros = || Finals {
            values: vec![vec![0.0; batch.numbers.len()]; flow.quantities.columns.len()],
            ..Finals::default()
        };
        let mut finals = history
            .map_or_else(zeros, |history| flow.quantities.finals(&history, &batch.samples, study.density));
        finals.values.iter_mut().for_each(|values| flow.team().sum(values));
        if self.job.part.is_some() {
            // They are there unless the user has deleted them.
            self.output.write_fields(&self.stepper)?;
            return Ok((facts, finals, Fields::default()));
        }
        self.output.write_finals(time, &finals.values)?;
        let fields = Snapshot::new(&self.stepper, &study.frame_columns, &self.output.densities)
            .fields(batch.samples.weights());
        Ok((facts, finals, fields))
    }

    fn history(&self, folder: &Folder) -> Result<History, Error> {
        let (quantities, samples, mut history) =
            (&self.job.study.flow.quantities, &self.job.batch.samples, History::default());
        if quantities.window.is_none() {
            let time = self.stepper.time();
            quantities.remember(
                &mut history,
                time,
                quantities.complete(self.output.record.values.clone(), time, samples),
            );
            return Ok(history);
        }
        let mut rows = CsvLog::rows(&folder.file(Log::Window.name()))?;
        while let Some((time, values)) = results::tables::read_members(&mut rows, samples.count())? {
            quantities.remember(&mut history, time, values);
        }
        Ok(history)
    }

    fn dump_system(&self) -> Result<(), Error> {
        match (self.job.dump.filter(|_| self.job.folder.is_some()), self.stepper.last_system()) {
            (None, _) => Ok(()),
            (Some(_), (_, [])) => {
                Err(Error::Input("there is no system to dump, since this run solved no step".into()))
            }
            (Some(folder), (matrix, rhs)) => eev_io::write_system(folder, matrix, rhs)
                .map_err(|error| names::cannot_write(error, self.stepper.time())),
        }
    }
}
