//! CSV files that grow by whole rows, and can be cut back to where a checkpoint saw them.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::IoError;
use eev_text::sync;

/// Rows of CSV text under construction.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    text: String,
    in_row: bool,
}

impl Rows {
    /// Adds a name. One that a spreadsheet would run as a formula gets a leading apostrophe.
    pub fn name(&mut self, name: &str) -> &mut Self {
        let guard =
            if name.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
        match name.contains([',', ';', '"', '\n', '\r', '\t']) {
            true => self.cell(format_args!("\"{guard}{}\"", name.replace('"', "\"\""))),
            false => self.cell(format_args!("{guard}{name}")),
        }
    }

    /// Adds numbers, with the fewest digits that read back to the same bits.
    pub fn numbers(&mut self, values: impl IntoIterator<Item = f64>) -> &mut Self {
        for value in values.into_iter().map(|value| value + 0.0) {
            match value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
                true => self.cell(format_args!("{value}")),
                false => self.cell(format_args!("{value:e}")),
            };
        }
        self
    }

    /// Ends the row.
    pub fn end(&mut self) {
        self.text.push('\n');
        self.in_row = false;
    }

    /// Adds a whole row of names.
    pub fn header(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) {
        names.into_iter().fold(self, |rows, name| rows.name(name.as_ref())).end();
    }

    /// The text so far.
    pub fn text(&self) -> &str {
        &self.text
    }

    fn cell(&mut self, content: std::fmt::Arguments<'_>) -> &mut Self {
        let separator = if std::mem::replace(&mut self.in_row, true) { "," } else { "" };
        let _ = write!(self.text, "{separator}{content}");
        self
    }
}

/// The length and the checksum of a log at some moment. The default is an empty log.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mark {
    length: u64,
    checksum: u32,
}

impl Mark {
    fn extend(&mut self, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(bytes);
        *self = Self { length: self.length + bytes.len() as u64, checksum: hasher.finalize() };
    }

    /// Fails unless the file still begins with what it held at this mark.
    pub fn verify(self, path: &Path) -> Result<(), IoError> {
        let mut found = Self::default();
        if self.length > 0 {
            let mut reader =
                BufReader::new(File::open(path).map_err(IoError::reading(path))?.take(self.length));
            while let bytes @ [_, ..] = reader.fill_buf().map_err(IoError::reading(path))? {
                found.extend(bytes);
                let length = bytes.len();
                reader.consume(length);
            }
        }
        if found == self {
            Ok(())
        } else {
            Err(IoError::in_file(path, "the file has changed since the checkpoint was written"))
        }
    }
}

/// A CSV file that is open for appending.
#[derive(Debug)]
pub struct CsvLog {
    file: File,
    path: PathBuf,
    mark: Mark,
}

impl CsvLog {
    /// Opens or creates a log, and drops whatever follows `mark`.
    pub fn open(path: &Path, mark: Mark) -> Result<Self, IoError> {
        // On Windows a handle that appends may not shorten its file.
        let file = File::options()
            .create(true)
            .truncate(false)
            .write(true)
            .open(path)
            .map_err(IoError::writing(path))?;
        let log = Self { file, path: path.into(), mark };
        log.cut_back().map_err(IoError::writing(path))?;
        Ok(log)
    }

    fn cut_back(&self) -> io::Result<()> {
        self.file.set_len(self.mark.length)?;
        (&self.file).seek(SeekFrom::Start(self.mark.length)).map(drop)
    }

    /// Appends all of the rows, or none of them if the disk is full.
    pub fn append(&mut self, rows: &Rows) -> Result<(), IoError> {
        let written = (&self.file).write_all(rows.text.as_bytes());
        written.inspect_err(|_| _ = self.cut_back()).map_err(IoError::writing(&self.path))?;
        self.mark.extend(rows.text.as_bytes());
        Ok(())
    }

    /// Forces the rows onto the disk, and tells how far they reach.
    pub fn mark(&self) -> Result<Mark, IoError> {
        sync(&self.file).map_err(IoError::writing(&self.path))?;
        Ok(self.mark)
    }

    /// Reads a log back: for each row after the header, the cells as numbers, with NaN for names.
    pub fn read(path: &Path) -> Result<Vec<Vec<f64>>, IoError> {
        Self::rows(path)?.collect()
    }

    /// The same, row by row. The file is open only while a part of it is read, so any number can be read side by side.
    pub fn rows(path: &Path) -> Result<impl Iterator<Item = Result<Vec<f64>, IoError>> + use<>, IoError> {
        let path = path.to_path_buf();
        File::open(&path).map_err(IoError::reading(&path))?;
        let reader = csv::ReaderBuilder::new()
            .buffer_capacity(1 << 16)
            .from_reader(Reopened { path: path.clone(), offset: 0 });
        let numbers =
            |row: csv::StringRecord| row.iter().map(|cell| cell.parse().unwrap_or(f64::NAN)).collect();
        Ok(reader
            .into_records()
            .map(move |row| row.map(numbers).map_err(|error| IoError::in_file(&path, error))))
    }

    /// Whether it has no row yet, not even a header.
    pub fn is_empty(&self) -> bool {
        self.mark.length == 0
    }
}

struct Reopened {
    path: PathBuf,
    offset: u64,
}

impl Read for Reopened {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.offset))?;
        file.read(buffer).inspect(|&count| self.offset += count as u64)
    }
}
