//! Tables of samples, as people, spreadsheets and programs save them.

mod body;
mod header;
mod numbers;
mod rows;
mod series;

use std::path::Path;

use body::Body;
use header::Header;
pub use series::{parse_series, read_series};

use crate::{IoError, text};

/// A table of samples: a column for each variable, and optionally `member` and `weight`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The names of the variables.
    pub variables: Vec<String>,
    /// Their values, member after member.
    pub values: Vec<f64>,
    /// One for each member, as given; ones if there are none.
    pub weights: Vec<f64>,
}

const MOST_BYTES: u64 = 256 << 20;

impl Table {
    /// Reads a CSV file.
    pub fn read(path: &Path) -> Result<Self, IoError> {
        Self::parse(&text::read(path, MOST_BYTES)?, path)
    }

    /// Reads the contents of a file. `path` is for messages.
    ///
    /// The separator and the decimal mark are detected, and a title, padding and empty rows are skipped.
    /// Members are in the order of the `member` column if that counts from 0, and else in that of the rows.
    pub fn parse(bytes: &[u8], path: &Path) -> Result<Self, IoError> {
        Self::parse_for(bytes, path, &[], &[])
    }

    /// Like [`Self::read`], with the knowledge of [`Self::parse_for`].
    pub fn read_for(path: &Path, declared: &[String], used: &[String]) -> Result<Self, IoError> {
        Self::parse_for(&text::read(path, MOST_BYTES)?, path, declared, used)
    }

    /// Like [`Self::parse`], for a case that declares and uses these names. Other columns may then hold
    /// anything, and are variables only if they are all numbers. With no header, the columns are `declared`.
    pub fn parse_for(
        bytes: &[u8],
        path: &Path,
        declared: &[String],
        used: &[String],
    ) -> Result<Self, IoError> {
        let text = decode(bytes);
        let wanted: Vec<String> =
            declared.iter().chain(used.iter().filter(|name| !declared.contains(name))).cloned().collect();
        let found = Header::find(&text, &wanted);
        // A comment above the numbers is their header if it has a wanted name, or a word for each column.
        let is_meant = |header: &Header| {
            header.names.len() == declared.len() || header.names.iter().any(|name| wanted.contains(name))
        };
        let Some(header) =
            Header::assume(&text, declared).filter(|_| !found.as_ref().is_some_and(is_meant)).or(found)
        else {
            let message = "a table needs a header that names the variables, and a row of numbers for each member; with no \
                           header, it needs one column for each entry of `random`, in that order";
            return Err(IoError::in_file(path, message));
        };
        let body = Body::new(&text, header, &wanted);
        body.table(&wanted).map_err(|(line, message)| IoError::in_line(path, line, message))
    }
}

fn decode(bytes: &[u8]) -> String {
    text::unify_line_ends(&String::from_utf8_lossy(&text::normalize(bytes)))
}
