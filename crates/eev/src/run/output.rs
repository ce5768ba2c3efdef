//! Where the observers of a run write.

use std::cell::RefCell;

use eev_io::{CsvLog, Folder, IoError, Rows};

use crate::results::Record;
use crate::results::names::Log;
use crate::setup::Study;

/// One of several batches writes only its members' own values, and leaves the statistics to their merger.
#[derive(Clone, Copy)]
pub(super) struct MergerNeeds<'a> {
    /// The times of the rows, if an earlier part has set them.
    pub times: Option<&'a [f64]>,
    /// Whether its members will always have equal weights.
    pub is_pooled: bool,
}

pub(super) type Logs = Vec<(Log, CsvLog)>;

pub(super) struct Output<'a> {
    pub study: &'a Study,
    /// Present unless the batch is the whole study.
    pub merger: Option<MergerNeeds<'a>>,
    /// Only the first process has the folder and the logs.
    pub folder: Option<&'a Folder>,
    pub logs: RefCell<Logs>,
}

impl Output<'_> {
    /// `rows` is called only where the log is kept, and is told whether that is still empty.
    pub fn append(&self, log: Log, rows: impl FnOnce(bool) -> Rows) -> Result<(), IoError> {
        match self.logs.borrow_mut().iter_mut().find(|(own, _)| *own == log) {
            Some((_, file)) => file.append(&rows(file.is_empty())),
            None => Ok(()),
        }
    }

    pub fn keeps(&self, log: Log) -> bool {
        self.logs.borrow().iter().any(|(own, _)| *own == log)
    }

    pub fn is_empty(&self, log: Log) -> bool {
        self.logs.borrow().iter().any(|(own, file)| *own == log && file.is_empty())
    }

    /// Forces the rows onto the disk, and notes how far they reach.
    pub fn mark_logs(&self, record: &mut Record) -> Result<(), IoError> {
        self.logs
            .borrow()
            .iter()
            .try_for_each(|(log, file)| file.mark().map(|mark| *record.mark(*log) = mark))
    }
}
