//! What other members must know of a step's fields, to be merged with these later.
//!
//! Members whose weights stay equal need only their mean and their variance. Any others are stored one by one.
//! The file has the form of a checkpoint.

use std::fs::File;
use std::path::Path;

use eev_io::checkpoint::Reader;
use eev_io::{Folder, IoError};
use serde::{Deserialize, Serialize};

use super::checkpoint::write_gathered;
use crate::results::{Fields, Snapshot, names};

#[derive(Serialize, Deserialize)]
struct Header {
    /// Whether the records begin with the mean and the variance.
    is_pooled: bool,
    /// The members that follow, by their places in the batch.
    singles: Vec<usize>,
}

/// Every process takes part, and the one with the folder writes.
pub(super) fn write(
    folder: Option<&Folder>,
    step: usize,
    pool: Option<&Fields>,
    singles: Vec<usize>,
    (snapshot, length): (&Snapshot<'_>, usize),
) -> Result<(), IoError> {
    let (header, first) = (Header { is_pooled: pool.is_some(), singles }, 2 * usize::from(pool.is_some()));
    let record = |index: usize| match pool {
        Some(fields) if index < first => [&fields.mean, &fields.variance][index].clone(),
        _ => snapshot.member(header.singles[index - first]),
    };
    let path = folder.map(|folder| folder.file(&names::store_name(step)));
    write_gathered(path.as_deref(), &header, [first + header.singles.len(), length], record)
}

pub(super) struct Store {
    header: Header,
    reader: Reader<File>,
    length: usize,
}

impl Store {
    pub fn open(folder: &Path, step: usize, length: usize) -> Result<Self, IoError> {
        let path = folder.join(names::store_name(step));
        let file = File::open(&path)
            .map_err(|error| IoError::Input(format!("cannot read {}: {error}", path.display())))?;
        Reader::open(file, &path).map(|(header, reader)| Self { header, reader, length })
    }

    fn record(&mut self, index: usize) -> Result<Vec<f64>, IoError> {
        let mut values = vec![0.0; self.length];
        self.reader.record(index, &mut values).map(|()| values)
    }

    pub fn pool(&mut self) -> Result<Option<Fields>, IoError> {
        self.header
            .is_pooled
            .then(|| Ok(Fields { mean: self.record(0)?, variance: self.record(1)? }))
            .transpose()
    }

    pub fn member(&mut self, place: usize) -> Result<Vec<f64>, IoError> {
        let missing = || {
            IoError::Input(
                "the fields of a member in `output.members` were not kept, since it had another number then"
                    .into(),
            )
        };
        let index = self.header.singles.iter().position(|&single| single == place).ok_or_else(missing)?;
        self.record(2 * usize::from(self.header.is_pooled) + index)
    }
}
