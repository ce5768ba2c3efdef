//! What a checkpoint holds: every level of every member, and enough about the case to refuse another.

use std::collections::BTreeSet;
use std::fs::File;
use std::path::Path;
use std::time::{Duration, Instant};

use eev_io::case::Identity;
use eev_io::checkpoint::{self, Reader};
use eev_io::{Folder, IoError, write_atomically};
use eev_stepper::{Plan, Progress, StepError, Stepper};
use serde::{Deserialize, Serialize};

use super::output::Output;
use crate::driver::{Observer, Run};
use crate::results::{Record, names};
use crate::setup::{Batch, Flow};
use crate::{Error, Failure};

/// The key of the members. Its value is the checksum of `samples.csv`, whether they are random, and whether a grid.
pub(super) const SAMPLING: &str = "sampling";

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub identity: Identity,
    steps: usize,
    fallbacks: usize,
    #[serde(default)]
    iterative: usize,
    /// Where the steps choose themselves, their number does not tell it.
    #[serde(default)]
    time: f64,
    /// The length of the solver's state, which follows the members in records padded with zeros.
    #[serde(default)]
    solver_values: usize,
    pub record: Record,
}

/// Without `checkpoint_every`, no more work than this is ever lost.
const PATIENCE: Duration = Duration::from_secs(600);

/// Writes a checkpoint when one is due, and when a run ends early.
pub(super) struct CheckpointWriter<'a> {
    output: &'a Output<'a>,
    identity: &'a Identity,
    last_written: Instant,
    last_step: Option<usize>,
}

impl<'a> CheckpointWriter<'a> {
    pub fn new(output: &'a Output<'a>, identity: &'a Identity) -> Self {
        Self { output, identity, last_written: Instant::now(), last_step: None }
    }

    fn write(&mut self, run: &mut Run<'_>) -> Result<(), Failure> {
        let marked = self.output.mark_logs(&mut run.record);
        let folder = self.output.folder.filter(|_| marked.is_ok());
        let written = write(folder, self.identity, &run.stepper, &run.record);
        self.last_written = Instant::now();
        self.last_step = Some(run.stepper.progress().steps);
        run.flow.agree_on_write(marked.and(written), run.stepper.time())
    }
}

impl Observer for CheckpointWriter<'_> {
    fn after_step(&mut self, run: &mut Run<'_>, before: f64) -> Result<(), Failure> {
        let every = run.flow.output().checkpoint_every;
        let mut is_overdue = [f64::from(every.is_none() && self.last_written.elapsed() > PATIENCE)];
        run.flow.team().max(&mut is_overdue);
        if is_overdue[0] > 0.0 || run.is_due(before, every) { self.write(run) } else { Ok(()) }
    }

    fn on_stop(&mut self, run: &mut Run<'_>, failure: &mut Failure) -> Result<(), Failure> {
        if self.last_step != Some(run.stepper.progress().steps) {
            self.write(run)?;
        }
        failure.append("; a checkpoint is written, so go on with --resume");
        Ok(())
    }

    fn on_failure(&mut self, run: &mut Run<'_>, failure: &mut Failure) -> Result<(), Failure> {
        self.write(run)?;
        if self.output.merger.is_none() {
            let time = run.stepper.time();
            failure.append(&format!(
                ". The results up to t = {time} are kept: for their report, set `end: {time}` and go on with --resume"
            ));
        }
        Ok(())
    }
}

/// The keys in which two differ.
pub(super) fn changes<'a>(stored: &'a Identity, current: &'a Identity) -> Vec<&'a str> {
    let keys: BTreeSet<&str> = stored.keys().chain(current.keys()).map(String::as_str).collect();
    keys.into_iter().filter(|&key| current.get(key) != stored.get(key)).collect()
}

/// Record `level * members + member` is that member's state. At step 0 the case itself gives the state.
fn record_count(plan: &Plan, steps: usize) -> usize {
    if steps == 0 { 0 } else { plan.options().levels(steps) * plan.problem().members }
}

/// Writes records that all processes gather together. Those with no path take part, and so does the writer after
/// a failure.
pub(super) fn write_gathered(
    path: Option<&Path>,
    header: &impl Serialize,
    sizes: [usize; 2],
    mut record: impl FnMut(usize) -> Vec<f64>,
) -> Result<(), IoError> {
    let mut gathered = 0;
    let counting = |index: usize| {
        gathered = index + 1;
        record(index)
    };
    let written = path.map_or(Ok(()), |path| {
        write_atomically(path, |writer| checkpoint::write(writer, header, sizes, counting))
    });
    (gathered..sizes[0]).for_each(|index| drop(record(index)));
    written
}

/// Every process takes part, unless no step has been taken.
pub(super) fn write(
    folder: Option<&Folder>,
    identity: &Identity,
    stepper: &Stepper,
    record: &Record,
) -> Result<(), IoError> {
    let (Progress { steps, fallbacks, iterative, .. }, mut solver) =
        (stepper.progress(), stepper.solver_state());
    let (identity, record) = (identity.clone(), record.clone());
    let header = Header {
        identity,
        steps,
        fallbacks,
        iterative,
        time: stepper.time(),
        solver_values: solver.len(),
        record,
    };
    let (states, length, members) =
        (record_count(stepper.plan(), steps), stepper.space().unknowns(), stepper.plan().problem().members);
    solver.resize(solver.len().next_multiple_of(length), 0.0);
    let values = |index: usize| match index.checked_sub(states) {
        None => stepper.member_state(index / members, index % members),
        Some(part) => solver[part * length..][..length].to_vec(),
    };
    let path = folder.map(|folder| folder.file(names::CHECKPOINT));
    write_gathered(path.as_deref(), &header, [states + solver.len() / length, length], values)
}

pub(super) fn resume(
    plan: Plan,
    (flow, batch): (&Flow, &Batch),
    identity: &Identity,
    folder: &Path,
) -> Result<(Stepper, Record), Failure> {
    let (header, solver_state, mut reader) = flow.agree(open(&plan, flow, identity, folder))?;
    if header.steps == 0 {
        return Ok((plan.start().map_err(|error| flow.blame(batch, error))?, header.record));
    }
    let (members, mut progress) = (plan.problem().members, Progress::default());
    (progress.steps, progress.fallbacks, progress.iterative) =
        (header.steps, header.fallbacks, header.iterative);
    let read = |level: usize, member: usize, values: &mut [f64]| {
        reader.record(level * members + member, values).map_err(ResumeError::File)
    };
    match plan.resume(progress, &solver_state, read) {
        Ok(stepper) => Ok((stepper, header.record)),
        Err(ResumeError::File(error)) => Err(error.into()),
        Err(ResumeError::Stepper(error)) => Err(flow.blame(batch, error)),
    }
}

enum ResumeError {
    File(IoError),
    Stepper(StepError),
}

impl From<StepError> for ResumeError {
    fn from(error: StepError) -> Self {
        Self::Stepper(error)
    }
}

pub(super) fn read(folder: &Path) -> Result<(Header, Reader<File>), Error> {
    let path = folder.join(names::CHECKPOINT);
    let file = File::open(&path)
        .map_err(|error| Error::Input(format!("cannot read the checkpoint {}: {error}", path.display())))?;
    Ok(Reader::open(file, &path)?)
}

impl Header {
    pub fn ensure_before_end(&self, flow: &Flow) -> Result<(), Error> {
        let Some(time) = flow.timeline.overrun(self.steps, self.time) else { return Ok(()) };
        Err(flow
            .fault(&["time", "end"], format!("the checkpoint is at t = {time}, which is past this `end`")))
    }
}

fn open(
    plan: &Plan,
    flow: &Flow,
    identity: &Identity,
    folder: &Path,
) -> Result<(Header, Vec<f64>, Reader<File>), Error> {
    let (mut header, mut reader) = read(folder)?;
    header.identity.retain(|key, _| key != SAMPLING || identity.contains_key(key));
    let changed = changes(&header.identity, identity);
    if let Some(first) = changed.first() {
        let hint = if changed == [SAMPLING] && flow.model.has_independent_members() {
            ". To add members, use --extend"
        } else {
            ""
        };
        let message = format!(
            "the checkpoint {} does not match this case, which differs in `{}`; only `end` and `output` may change{hint}",
            folder.join(names::CHECKPOINT).display(),
            changed.join("`, `")
        );
        return Err(flow.fault(&[first], message));
    }
    header.ensure_before_end(flow)?;
    header.record.migrate(plan.problem().members);
    let (mut solver_state, mut values) = (Vec::new(), vec![0.0; plan.space().unknowns()]);
    for part in 0..header.solver_values.div_ceil(values.len()) {
        reader.record(record_count(plan, header.steps) + part, &mut values)?;
        solver_state.extend(&values);
    }
    solver_state.truncate(header.solver_values);
    Ok((header, solver_state, reader))
}
