//! What a checkpoint holds: every level of every member, and enough about the case to refuse another.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::path::Path;
use std::time::Instant;

use eev_io::case::{Case, Solver};
use eev_io::checkpoint::{self, Reader};
use eev_io::{IoError, write_atomically};
use eev_stepper::{Model, Plan, Progress, Stepper};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::record::Record;
use super::{Run, files};
use crate::Error;
use crate::error::locate;
use crate::setup::{Study, mesh_checksum};

#[derive(Serialize, Deserialize)]
struct Header {
    identity: BTreeMap<String, Value>,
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
    record: Record,
}

/// Everything that decides the results up to any step. `end` and `output` are free to change.
fn identity(study: &Study, plan: &Plan) -> BTreeMap<String, Value> {
    let (case, mesh) = (&study.file.case, plan.space().mesh());
    let parts = [
        ("mesh", json!(mesh_checksum(mesh))),
        ("random", json!(case.random)),
        (
            "sampling",
            json!([
                json!(crc32fast::hash(study.inputs.rows().text().as_bytes())),
                json!(study.inputs.is_random),
                json!(study.inputs.grid.is_some())
            ]),
        ),
        ("define", json!(case.define)),
        ("viscosity", json!(case.viscosity)),
        ("initial", json!(case.initial)),
        ("force", json!(case.force)),
        ("boundaries", json!(case.boundaries)),
        ("time", json!((case.time.scheme, case.time.step, case.time.start))),
        ("grad_div", if case.grad_div == Case::AUTO { json!("Auto") } else { json!(case.grad_div) }),
        ("eddy_viscosity", json!((case.eddy_viscosity.mu, case.eddy_viscosity.mixing_length))),
        ("matrices", json!(case.matrices)),
        ("quantities", json!(case.quantities.0)),
    ];
    // The paper's scheme goes unnamed, as in the checkpoints from before there was a choice.
    let model = plan.options().model;
    let model = (model != Model::EnsembleEddyViscosity).then(|| ("model", json!(format!("{model:?}"))));
    let solver = (case.solver != Solver::Auto).then(|| ("solver", json!(case.solver)));
    let tolerance = plan.options().adaptive.map(|adaptive| ("tolerance", json!(adaptive.tolerance)));
    parts
        .into_iter()
        .chain(model)
        .chain(solver)
        .chain(tolerance)
        .map(|(name, value)| (name.into(), value))
        .collect()
}

/// Record `level * members + member` is that member's state. At step 0 the case itself gives the state.
fn record_count(plan: &Plan, steps: usize) -> usize {
    if steps == 0 { 0 } else { plan.options().levels(steps) * plan.problem().members }
}

pub(super) fn write(
    path: &Path,
    study: &Study,
    stepper: &Stepper,
    record: &Record,
    state: &mut dyn FnMut(usize) -> Vec<f64>,
) -> Result<(), IoError> {
    let Progress { steps, fallbacks, iterative, .. } = stepper.progress();
    let (identity, mut solver) = (identity(study, stepper.plan()), stepper.solver_state());
    let header = Header {
        identity,
        steps,
        fallbacks,
        iterative,
        time: stepper.time(),
        solver_values: solver.len(),
        record: record.clone(),
    };
    let (states, length) = (record_count(stepper.plan(), steps), stepper.space().unknowns());
    solver.resize(solver.len().next_multiple_of(length), 0.0);
    let values = |index: usize| match index.checked_sub(states) {
        None => state(index),
        Some(part) => solver[part * length..][..length].to_vec(),
    };
    write_atomically(path, |writer| {
        checkpoint::write(writer, &header, [states + solver.len() / length, length], values)
    })
}

impl Run<'_> {
    pub(super) fn write_checkpoint(&mut self) -> Result<(), Error> {
        let (began, members) = (Instant::now(), self.study.inputs.samples.count());
        let mut gathered = 0;
        let mut state = |index: usize| {
            gathered = index + 1;
            self.stepper.member_state(index / members, index % members)
        };
        let written = self.files.as_ref().map_or(Ok(()), |files| {
            for (mark, log) in self.record.marks.iter_mut().zip(&files.logs) {
                *mark = log.mark()?;
            }
            write(&files.folder.file(files::CHECKPOINT), &self.study, &self.stepper, &self.record, &mut state)
        });
        // Gathering is collective: the others take part here, and so does the writer after a failure.
        for index in gathered..record_count(self.stepper.plan(), self.step()) {
            self.stepper.member_state(index / members, index % members);
        }
        self.record.add_seconds("output", began.elapsed().as_secs_f64());
        self.last_checkpoint = Instant::now();
        self.agree(written.map_err(|error| self.cannot_write(error)))
    }
}

pub(super) fn resume(plan: Plan, study: &Study, folder: &Path) -> Result<(Stepper, Record), Error> {
    let opened = open(&plan, study, &folder.join(files::CHECKPOINT));
    let (header, solver_state, mut reader) = plan.options().team.agree(opened, Error::Elsewhere)?;
    if header.steps == 0 {
        return Ok((plan.start().map_err(|error| locate(&study.file, error))?, header.record));
    }
    let (members, mut progress) = (plan.problem().members, Progress::default());
    (progress.steps, progress.fallbacks, progress.iterative) =
        (header.steps, header.fallbacks, header.iterative);
    let read = |level: usize, member: usize, values: &mut [f64]| {
        reader.record(level * members + member, values).map_err(Error::from)
    };
    Ok((plan.resume(progress, &solver_state, read)?, header.record))
}

fn open(plan: &Plan, study: &Study, path: &Path) -> Result<(Header, Vec<f64>, Reader<File>), Error> {
    let file = File::open(path)
        .map_err(|error| Error::Input(format!("cannot read the checkpoint {}: {error}", path.display())))?;
    let (header, mut reader): (Header, _) = Reader::open(file, path)?;
    let current = identity(study, plan);
    let keys: BTreeSet<&str> = header.identity.keys().chain(current.keys()).map(String::as_str).collect();
    let changed: Vec<&str> =
        keys.into_iter().filter(|&key| current.get(key) != header.identity.get(key)).collect();
    if let Some(first) = changed.first() {
        let message = format!(
            "the checkpoint {} does not match this case, which differs in `{}`; only `end` and `output` may change",
            path.display(),
            changed.join("`, `")
        );
        return Err(study.file.fault(&[first], message).into());
    }
    let (is_past, time) = match plan.options().adaptive {
        Some(adaptive) => (header.time > adaptive.end, header.time),
        None => (header.steps > study.steps, plan.options().time(header.steps)),
    };
    if is_past {
        let message = format!("the checkpoint is at t = {time}, which is past this `end`");
        return Err(study.file.fault(&["time", "end"], message).into());
    }
    let (mut solver_state, mut values) = (Vec::new(), vec![0.0; plan.space().unknowns()]);
    for part in 0..header.solver_values.div_ceil(values.len()) {
        reader.record(record_count(plan, header.steps) + part, &mut values)?;
        solver_state.extend(&values);
    }
    solver_state.truncate(header.solver_values);
    Ok((header, solver_state, reader))
}
