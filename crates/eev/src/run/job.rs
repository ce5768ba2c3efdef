//! One batch of members, run into a folder: which observers it gets, and what is left to do at its end.

use std::cell::RefCell;
use std::path::Path;
use std::time::Instant;

use eev_io::Folder;
use eev_io::case::Identity;
use eev_stepper::Plan;

use super::checkpoint::{self, CheckpointWriter};
use super::files;
use super::frames::FrameWriter;
use super::output::{MergerNeeds, Output};
use super::rows::{RowWriter, read_history};
use crate::driver::{Observer, Run, Watch};
use crate::quantities::Finals;
use crate::results::{self, Ending, Facts, Fields, Record, Snapshot, names};
use crate::setup::{Batch, Study};
use crate::{Error, Failure};

pub(super) struct Job<'a> {
    pub study: &'a Study,
    pub batch: &'a Batch,
    /// Only the first process holds the folder.
    pub folder: Option<&'a Folder>,
    pub path: &'a Path,
    pub resumes: bool,
    pub dump: Option<&'a Path>,
    /// Present unless the batch is the whole study.
    pub merger: Option<MergerNeeds<'a>>,
}

/// Has the stepper keep the last step's system, if that is wanted.
struct SystemKeeper {
    is_wanted: bool,
}

impl Observer for SystemKeeper {
    fn before_step(&mut self, run: &mut Run<'_>) {
        if self.is_wanted && run.flow.timeline.may_end_next(&run.stepper) {
            run.stepper.keep_systems();
        }
    }
}

impl<'a> Job<'a> {
    /// `plan` is that of the batch, whose set-up `began` at some time. The fields are empty for a part of a study.
    pub fn run(
        &self,
        plan: Plan,
        began: Instant,
        watch: &mut Watch<'_>,
    ) -> Result<(Ending, Fields, Plan), Failure> {
        let flow = &self.study.flow;
        let identity = if self.merger.is_none() { flow.identity() } else { flow.identity_for_any_members() };
        let (mut run, output) = self.open(plan, &identity, began)?;
        let first_step = run.stepper.progress().steps;
        let mut finish = || {
            flow.agree(self.write_summary(&run, first_step, "running"))?;
            // A checkpoint notes how far the rows and the frames reach, so it comes after them.
            let observers: &mut [&mut dyn Observer] = &mut [
                &mut SystemKeeper { is_wanted: self.dump.is_some() },
                &mut RowWriter(&output),
                &mut FrameWriter::new(&output),
                &mut CheckpointWriter::new(&output, &identity),
            ];
            run.drive(observers, watch)?;
            self.conclude(&mut run, &output, first_step)
        };
        match finish() {
            Ok((facts, finals, fields)) => {
                Ok((Ending { record: run.record, facts, finals }, fields, run.stepper.into_plan()))
            }
            Err(failure) => {
                // The first failure is the one to report, also if this fails as well.
                let _ = self.write_summary(&run, first_step, "unfinished");
                Err(failure)
            }
        }
    }

    fn open(
        &self,
        plan: Plan,
        identity: &Identity,
        began: Instant,
    ) -> Result<(Run<'a>, Output<'a>), Failure> {
        let Self { study, batch, folder, path, merger, .. } = *self;
        let flow = &study.flow;
        let (stepper, mut record) = match self.resumes {
            true => checkpoint::resume(plan, (flow, batch), identity, path)?,
            false => (plan.start().map_err(|error| flow.blame(batch, error))?, Record::default()),
        };
        // A user may have deleted frames to make room.
        let name = if merger.is_some() { names::store_name } else { names::frame_name };
        record.frames.retain(|&step| path.join(name(step)).exists());
        record.add_seconds("setup", began.elapsed().as_secs_f64());
        record.output = flow.output().identity();
        let open = |folder: &Folder| {
            let start = |record: &Record| checkpoint::write(Some(folder), identity, &stepper, record);
            files::open(folder, (study, merger.is_none()), &mut record, (!self.resumes).then_some(&start))
        };
        let logs = flow.agree_on_write(folder.map_or(Ok(Vec::new()), open), stepper.time())?;
        Ok((
            Run::new(flow, batch, stepper, record),
            Output { study, merger, folder, logs: RefCell::new(logs) },
        ))
    }

    fn write_summary(&self, run: &Run<'_>, first_step: usize, status: &str) -> Result<(), Failure> {
        let (Some(folder), None) = (self.folder, self.merger) else { return Ok(()) };
        let facts = Facts::of(&run.stepper, self.batch, first_step);
        let warnings = results::warnings(self.study, &run.record, &facts, &Finals::default());
        results::write_summary(folder, run.flow, status, (&run.record, &facts), &warnings)
            .map_err(|error| run.flow.cannot_write(error, facts.time))
    }

    fn conclude(
        &self,
        run: &mut Run<'_>,
        output: &Output<'_>,
        first_step: usize,
    ) -> Result<(Facts, Finals, Fields), Failure> {
        let Self { study, batch, .. } = *self;
        let flow = &study.flow;
        let mut facts = Facts::of(&run.stepper, batch, first_step);
        let own: usize = run.stepper.plan().member_blocks().map(<[usize]>::len).sum();
        facts.has_partial_dump = self.dump.is_some() && (facts.groups.len() > 1 || own < batch.numbers.len());
        flow.agree(self.dump_system(run))?;
        if study.warnings.doubts_grad_div {
            facts.grad_div_effect = run.stepper.grad_div_effect();
        }

        let mut finals = match flow.agree(self.folder.map(|folder| read_history(run, folder)).transpose())? {
            Some(history) => run.finals(&history, study.density),
            None => flow.quantities.zeros(batch.numbers.len()),
        };
        finals.values.iter_mut().for_each(|values| flow.team().sum(values));
        if self.merger.is_some() {
            // They are there unless the user has deleted them.
            FrameWriter::new(output).write(run)?;
            return Ok((facts, finals, Fields::default()));
        }
        RowWriter(output).write_finals(run, &finals.values)?;
        let snapshot = Snapshot::new(&run.stepper, &study.frame_columns, &run.densities);
        Ok((facts, finals, snapshot.fields(batch.samples.weights())))
    }

    fn dump_system(&self, run: &Run<'_>) -> Result<(), Failure> {
        match (self.dump.filter(|_| self.folder.is_some()), run.stepper.last_system()) {
            (None, _) => Ok(()),
            (Some(_), (_, [])) => {
                Err(Error::Input("there is no system to dump, since this run solved no step".into()).into())
            }
            (Some(folder), (matrix, rhs)) => eev_io::write_system(folder, matrix, rhs)
                .map_err(|error| run.flow.cannot_write(error, run.stepper.time())),
        }
    }
}
