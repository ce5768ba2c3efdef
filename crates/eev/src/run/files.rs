//! How a run takes over its folder.

use std::path::{Path, PathBuf};

use eev_io::{CsvLog, Folder, IoError, write_atomically};

use super::output::Logs;
use super::{Existing, RunOptions, manifest};
use crate::Error;
use crate::results::names::{self, CHECKPOINT, COLLECTION, Log, is_ours};
use crate::results::{self, Record};
use crate::setup::{Flow, Study};

/// Locks the folder, and checks that the run may write there. It changes no result.
pub(super) fn claim(options: &RunOptions, flow: &Flow) -> Result<Folder, Error> {
    let shown = options.folder.display();
    let has_state = options.folder.join(CHECKPOINT).exists() || manifest::exists(&options.folder);
    match options.existing {
        Existing::Extend if !flow.model.has_independent_members() => {
            let message = "--extend needs `model: NavierStokes`; the paper's eddy viscosity couples the members, so new ones would change the old";
            return Err(flow.fault(&["model"], message));
        }
        Existing::Resume if !has_state => {
            return Err(Error::Input(format!(
                "there is no checkpoint in {shown} to resume from; check --out, or start without --resume"
            )));
        }
        Existing::Extend if !has_state => {
            return Err(Error::Input(format!(
                "there are no results in {shown} to extend; check --out, or start without --extend"
            )));
        }
        _ => {}
    }
    let folder = Folder::claim(&options.folder)?;
    let existing = folder.files(is_ours)?;

    let inputs: Vec<PathBuf> =
        flow.input_paths().iter().filter_map(|path| path.canonicalize().ok()).collect();
    if let Some(input) = existing.iter().find(|path| {
        path.canonicalize().is_ok_and(|path| inputs.iter().any(|input| input.starts_with(&path)))
    }) {
        let message = format!(
            "{} is an input of this case, and the results would replace it; choose another --out",
            input.display()
        );
        return Err(Error::Input(message));
    }
    let is_whole = |path: &&PathBuf| path.extension().is_none_or(|extension| extension != "partial");
    if options.existing == Existing::Refuse
        && let Some(found) = existing.iter().find(is_whole)
    {
        let name = found.file_name().unwrap_or_default().display();
        return Err(Error::Input(format!(
            "{shown} already holds results ({name}); replace them with --overwrite, go on with --resume, or choose another --out"
        )));
    }
    Ok(folder)
}

/// Writes the checkpoint of a run that is about to start.
type Start<'a> = &'a dyn Fn(&Record) -> Result<(), IoError>;

/// Takes the results of a whole study or of a part back to the state of `record`, which for a fresh run means none.
pub(super) fn open(
    folder: &Folder,
    (study, is_whole): (&Study, bool),
    record: &mut Record,
    start: Option<Start<'_>>,
) -> Result<Logs, IoError> {
    let flow = &study.flow;
    let is_wanted = |log: &Log| match log {
        Log::Members => true,
        Log::Statistics => is_whole,
        Log::Sobol => is_whole && flow.inputs.grid.is_some(),
        Log::Lines => is_whole && !study.frame_columns.lines.is_empty(),
        Log::Window => flow.quantities.window.is_some(),
    };
    let logs = Vec::from_iter(Log::ALL.into_iter().filter(is_wanted).map(|log| (log, *record.mark(log))));
    logs.iter().try_for_each(|(log, mark)| mark.verify(&folder.file(log.name())))?;
    // From here on a killed run can be resumed, and leaves no list of frames that are gone.
    if let Some(start) = start {
        manifest::forget(folder)?;
        start(record)?;
    }
    if is_whole {
        results::write_collection(folder, &flow.options, record)?;
    }
    remove_all_but(folder, |name| {
        [CHECKPOINT, COLLECTION].contains(&name)
            || logs.iter().any(|(log, _)| log.name() == name)
            || names::frame_step(name).is_some_and(|step| record.frames.binary_search(&step).is_ok())
    })?;
    if is_whole {
        write_samples(folder, flow)?;
    }
    logs.into_iter().map(|(log, mark)| Ok((log, CsvLog::open(&folder.file(log.name()), mark)?))).collect()
}

pub(super) fn write_samples(folder: &Folder, flow: &Flow) -> Result<(), IoError> {
    write_atomically(&folder.file(names::SAMPLES), |writer| {
        writer.write_all(flow.inputs.rows().text().as_bytes())
    })
}

/// Removes our files, and no others.
pub(super) fn remove_all_but(folder: &Folder, is_kept: impl Fn(&str) -> bool) -> Result<(), IoError> {
    let is_stale = |path: &&PathBuf| !path.file_name().and_then(|name| name.to_str()).is_some_and(&is_kept);
    let remove = |path: &Path| {
        if path.ends_with(names::PARTS) { std::fs::remove_dir_all(path) } else { std::fs::remove_file(path) }
    };
    folder
        .files(is_ours)?
        .iter()
        .filter(is_stale)
        .try_for_each(|path| remove(path).map_err(IoError::writing(path)))
}
