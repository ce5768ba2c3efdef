//! How a program asks for a run.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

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
    /// Whether to estimate the errors of the final statistics, which takes further runs.
    pub errors: bool,
    /// Is told in words which batch or which estimate comes next.
    #[doc(hidden)]
    pub announce: fn(&str),
    /// Whether to draw the report, which takes most of the time of a tiny run.
    #[doc(hidden)]
    pub has_report: bool,
}

impl RunOptions {
    /// A fresh run into a folder without results.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            existing: Existing::Refuse,
            dump_system: None,
            stop: Arc::default(),
            errors: false,
            announce: |_| {},
            has_report: true,
        }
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
    /// Run only the members that they lack.
    Extend,
}
