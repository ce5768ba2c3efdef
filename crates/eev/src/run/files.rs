//! The result folder: which files are ours, and how a run takes it over.

use std::path::{Path, PathBuf};

use eev_io::case::{MeshSource, Sampling};
use eev_io::{CsvLog, Folder, IoError, write_atomically};
use eev_stepper::Stepper;

use super::record::Record;
use super::{Existing, RunOptions, checkpoint, fields};
use crate::Error;
use crate::setup::Study;

pub(super) const CHECKPOINT: &str = "checkpoint.eev";
pub(super) const SAMPLES: &str = "samples.csv";
pub(super) const COLLECTION: &str = "fields.pvd";
pub(super) const SUMMARY: &str = "run.json";
pub(super) const REPORT: &str = "report.html";
/// The last exists only for sparse grids.
pub(super) const LOGS: [&str; 3] = ["members.csv", "statistics.csv", "sobol.csv"];

pub(super) fn frame_name(step: usize) -> String {
    format!("fields_{step:06}.vtu")
}

/// `label` helps to find the file. It may be a user's name, so only its plain characters are kept.
pub(super) fn figure_name(index: usize, label: &str) -> String {
    let label: String =
        label.chars().take(40).map(|c| if c.is_ascii_alphanumeric() { c } else { '-' }).collect();
    format!("eev-figure-{index:02}-{label}.svg")
}

fn frame_step(name: &str) -> Option<usize> {
    name.strip_prefix("fields_")?.strip_suffix(".vtu")?.parse().ok().filter(|&step| frame_name(step) == name)
}

fn is_ours(name: &str) -> bool {
    let figure = || {
        let (index, label) = name.strip_prefix("eev-figure-")?.strip_suffix(".svg")?.split_once('-')?;
        Some(figure_name(index.parse().ok()?, label) == name)
    };
    [CHECKPOINT, SAMPLES, COLLECTION, SUMMARY, REPORT].contains(&name)
        || LOGS.contains(&name)
        || frame_step(name).is_some()
        || figure() == Some(true)
}

pub(super) fn cannot_write(error: IoError, time: f64) -> Error {
    match error {
        IoError::Output { .. } => Error::Failed(format!(
            "at t = {time}, {error}; earlier results are intact, so free some disk space or mend the cause, and go on with --resume"
        )),
        other => other.into(),
    }
}

/// Locks the folder, and checks that the run may write there. It changes no result.
pub(super) fn claim(options: &RunOptions, study: &Study) -> Result<Folder, Error> {
    let shown = options.folder.display();
    if options.existing == Existing::Resume && !options.folder.join(CHECKPOINT).exists() {
        return Err(Error::Input(format!(
            "there is no checkpoint in {shown} to resume from; check --out, or start without --resume"
        )));
    }
    let folder = Folder::claim(&options.folder)?;
    let existing = folder.files(is_ours)?;

    let (case, mut inputs) = (&study.file.case, vec![study.file.path().to_path_buf()]);
    if let MeshSource::Gmsh(path) = &case.mesh {
        inputs.push(study.file.resolve(path));
    }
    if let Some(Sampling::Table(path)) = &case.sampling {
        inputs.push(study.file.resolve(path));
    }
    let inputs: Vec<PathBuf> = inputs.iter().filter_map(|path| path.canonicalize().ok()).collect();
    if let Some(input) =
        existing.iter().find(|path| path.canonicalize().is_ok_and(|path| inputs.contains(&path)))
    {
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

/// The open results.
pub(super) struct Files {
    pub folder: Folder,
    pub logs: Vec<CsvLog>,
}

impl Files {
    /// Takes the results back to the state of `record`, which for a fresh run means none.
    pub fn open(
        folder: Folder,
        options: &RunOptions,
        study: &Study,
        stepper: &Stepper,
        record: &Record,
    ) -> Result<Self, Error> {
        let names = &LOGS[..if study.inputs.grid.is_some() { 3 } else { 2 }];
        names.iter().zip(record.marks).try_for_each(|(name, mark)| mark.verify(&folder.file(name)))?;
        let prepare = || {
            // From here on a killed run can be resumed, and leaves no list of frames that are gone.
            if options.existing != Existing::Resume {
                checkpoint::write(&folder.file(CHECKPOINT), study, stepper, record, &mut |_| Vec::new())?;
            }
            fields::write_collection(&folder, stepper, record)?;
            let is_kept = |name: &str| {
                [CHECKPOINT, COLLECTION].contains(&name)
                    || names.contains(&name)
                    || frame_step(name).is_some_and(|step| record.frames.binary_search(&step).is_ok())
            };
            let is_stale =
                |path: &&PathBuf| !path.file_name().and_then(|name| name.to_str()).is_some_and(is_kept);
            folder.files(is_ours)?.iter().filter(is_stale).try_for_each(|path| remove(path))?;
            write_atomically(&folder.file(SAMPLES), |writer| {
                writer.write_all(study.inputs.rows().text().as_bytes())
            })?;
            names
                .iter()
                .zip(record.marks)
                .map(|(name, mark)| CsvLog::open(&folder.file(name), mark))
                .collect::<Result<_, _>>()
        };
        let logs = prepare().map_err(|error| cannot_write(error, stepper.time()))?;
        Ok(Self { folder, logs })
    }
}

fn remove(path: &Path) -> Result<(), IoError> {
    std::fs::remove_file(path).map_err(IoError::writing(path))
}
