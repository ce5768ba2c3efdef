//! Which files in a folder of results are ours.

use eev_io::IoError;

use crate::setup::Flow;
use crate::{Failure, FailureKind};

pub(crate) const CHECKPOINT: &str = "checkpoint.eev";
pub(crate) const SAMPLES: &str = "samples.csv";
pub(crate) const COLLECTION: &str = "fields.pvd";
pub(crate) const SUMMARY: &str = "run.json";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const FINAL: &str = "final.csv";
pub(crate) const AVERAGES: &str = "averages.csv";
pub(crate) const ERRORS: &str = "errors.csv";
/// The folder with the batches and the extensions of a study.
pub(crate) const PARTS: &str = "eev-parts";

/// The files that grow row by row.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Log {
    Members,
    Statistics,
    Sobol,
    Lines,
    /// Like the first, with every step that the averages need.
    Window,
}

impl Log {
    pub const ALL: [Self; 5] = [Self::Members, Self::Statistics, Self::Sobol, Self::Lines, Self::Window];

    pub fn name(self) -> &'static str {
        ["members.csv", "statistics.csv", "sobol.csv", "lines.csv", "eev-window.csv"][self as usize]
    }
}

/// What an extension needs of the fields of a step.
pub(crate) fn store_name(step: usize) -> String {
    format!("fields_{step:06}.eev")
}

pub(crate) fn frame_name(step: usize) -> String {
    format!("fields_{step:06}.vtu")
}

/// `label` helps to find the file. It may be a user's name, so only its plain characters are kept.
pub(crate) fn figure_name(index: usize, label: &str) -> String {
    let label: String =
        label.chars().take(40).map(|c| if c.is_ascii_alphanumeric() { c } else { '-' }).collect();
    format!("eev-figure-{index:02}-{label}.svg")
}

/// The step of a frame or of its store.
pub(crate) fn frame_step(name: &str) -> Option<usize> {
    let step = name.strip_prefix("fields_")?.split_once('.')?.0.parse().ok()?;
    (frame_name(step) == name || store_name(step) == name).then_some(step)
}

pub(crate) fn is_ours(name: &str) -> bool {
    let figure = || {
        let (index, label) = name.strip_prefix("eev-figure-")?.strip_suffix(".svg")?.split_once('-')?;
        Some(figure_name(index.parse().ok()?, label) == name)
    };
    [CHECKPOINT, SAMPLES, COLLECTION, SUMMARY, REPORT, FINAL, AVERAGES, ERRORS, PARTS].contains(&name)
        || Log::ALL.iter().any(|log| log.name() == name)
        || frame_step(name).is_some()
        || figure() == Some(true)
}

impl Flow {
    pub fn cannot_write(&self, error: IoError, time: f64) -> Failure {
        let IoError::Output { .. } = error else { return error.into() };
        let message = format!(
            "at t = {time}, {error}; earlier results are intact, so free some disk space or mend the cause, and go on with --resume"
        );
        Failure::new(FailureKind::Output, message, self.timeline.moment(time))
    }

    /// Makes the outcome of the first process's write that of all.
    pub fn agree_on_write<T>(&self, written: Result<T, IoError>, time: f64) -> Result<T, Failure> {
        self.agree(written.map_err(|error| self.cannot_write(error, time)))
    }
}
