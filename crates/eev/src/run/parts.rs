//! A study whose members run in several parts: because they are many, or because some were added later.
//!
//! Each part can be resumed by itself, and the results beside the parts change only once all have ended. So a run
//! that is killed loses nothing.

use std::time::Instant;

use eev_io::{CsvLog, Folder, IoError};
use eev_stepper::Plan;

use super::job::Job;
use super::manifest::{self, Manifest};
use super::merge::{EndedPart, merge};
use super::output::MergerNeeds;
use super::{Existing, RunOptions, checkpoint, files};
use crate::driver::Watch;
use crate::results::names::{self, Log};
use crate::results::{self, Ending, Fields};
use crate::setup::{Batch, Study};
use crate::{Error, Failure, FailureKind};

pub(super) fn run(
    study: &Study,
    options: &RunOptions,
    folder: Option<&Folder>,
    plan: Plan,
    watch: &mut Watch<'_>,
) -> Result<(Ending, Fields, Plan), Failure> {
    let flow = &study.flow;
    let write = |write: &dyn Fn(&Folder) -> Result<(), IoError>| {
        flow.agree_on_write(folder.map_or(Ok(()), write), 0.0)
    };
    let adopts = options.existing == Existing::Extend && !manifest::exists(&options.folder);
    let is_fresh = matches!(options.existing, Existing::Refuse | Existing::Overwrite);
    let (mut manifest, plan) = flow.agree(arrange(study, options, plan, is_fresh))?;
    let summarize = |status: &str| {
        write(&|folder| {
            results::write_summary(
                folder,
                flow,
                status,
                (&Default::default(), &Default::default()),
                &study.warnings.texts,
            )
        })
    };
    write(&|folder| {
        if is_fresh {
            manifest::forget(folder)?;
            files::remove_all_but(folder, |_| false)?;
            files::write_samples(folder, flow)?;
        }
        if adopts { manifest.adopt(folder) } else { Ok(()) }.and_then(|()| manifest.write(folder))
    })?;
    if is_fresh {
        summarize("running")?;
    }
    let (ended, plan) = run_each(study, options, &manifest, plan, watch)
        .inspect_err(|_| _ = is_fresh.then(|| summarize("unfinished")))?;
    summarize("running")?;
    let (ending, fields) = flow.agree_on_write(merge(study, folder, &ended), flow.timeline.end())?;
    manifest.hold(flow);
    write(&|folder| manifest.write(folder))?;
    Ok((ending, fields, plan))
}

/// Gives every member a part, and writes nothing.
fn arrange(
    study: &Study,
    options: &RunOptions,
    plan: Plan,
    is_fresh: bool,
) -> Result<(Manifest, Plan), Failure> {
    let (flow, folder) = (&study.flow, &options.folder);
    if options.dump_system.is_some() {
        let message =
            "--dump-system needs one run of all members, and these run in several parts; use fewer members";
        return Err(Error::Input(message.into()).into());
    }
    let mut manifest = if is_fresh { Manifest::new(flow) } else { Manifest::read(folder)? };
    manifest.ensure_fits(flow, folder, options.existing != Existing::Resume)?;
    if flow.inputs.columns.is_empty() {
        let message = "a case with no random inputs has no members to add; go on with --resume";
        return Err(flow.fault(&["sampling"], message).into());
    }
    let missing = manifest.sort_out(flow)?;
    for path in
        manifest.parts.iter().map(|part| part.folder(folder)).chain([folder.clone()]).filter(|_| !is_fresh)
    {
        path.join(names::CHECKPOINT)
            .exists()
            .then(|| checkpoint::read(&path)?.0.ensure_before_end(flow))
            .transpose()?;
    }
    if missing.is_empty() {
        return Ok((manifest, plan));
    }
    let missing = Batch::of(&flow.inputs.samples, missing);
    let (batches, plan) = flow.batches(&missing, Some(plan))?;
    batches.iter().for_each(|places| manifest.add(&missing.select(places), flow.inputs.has_equal_weights()));
    Ok((manifest, plan))
}

fn run_each(
    study: &Study,
    options: &RunOptions,
    manifest: &Manifest,
    mut plan: Plan,
    watch: &mut Watch<'_>,
) -> Result<(Vec<EndedPart>, Plan), Failure> {
    let (flow, mut ended, mut times, mut began) =
        (&study.flow, Vec::<EndedPart>::new(), None::<Vec<f64>>, study.began);
    for (index, (part, seats)) in manifest.parts.iter().zip(manifest.seats(flow)).enumerate() {
        if watch.is_stopped(flow) {
            let message = "interrupted between two batches; go on with --resume";
            return flow.agree(Err(Failure::new(FailureKind::Interrupted, message.into(), None)));
        }
        (watch.announce)(&format!(
            "part {} of {}, with {} members",
            index + 1,
            manifest.parts.len(),
            seats.len()
        ));
        let batch =
            Batch::at(&part.points, seats.iter().map(|seat| seat.unwrap_or(Batch::NO_MEMBER)).collect());
        plan = flow.replan(&batch, plan)?;
        let path = part.folder(&options.folder);
        let resumes = path.join(names::CHECKPOINT).exists();
        let folder = flow.agree(
            (flow.team().rank() == 0).then(|| Folder::claim(&path).map_err(Error::from)).transpose(),
        )?;
        let own = MergerNeeds { times: times.as_deref(), is_pooled: part.is_pooled };
        let job = Job {
            study,
            batch: &batch,
            folder: folder.as_ref(),
            path: &path,
            resumes,
            dump: None,
            merger: Some(own),
        };
        let mut ending;
        (ending, _, plan) = job.run(plan, began, watch)?;
        ending.record.keep_members(|place| seats[place].is_some());
        if index == 0 {
            let read = || -> Result<Vec<f64>, Error> {
                CsvLog::rows(&path.join(Log::Members.name()))?
                    .step_by(seats.len())
                    .map(|row| Ok(row?[0]))
                    .collect()
            };
            times = Some(flow.agree(folder.map_or(Ok(Vec::new()), |_| read()))?);
        }
        ended.push(EndedPart { path, seats, ending });
        began = Instant::now();
    }
    Ok((ended, plan))
}
