//! Writes that survive a killed process.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use crate::IoError;

/// What follows the name of a file until it is whole.
#[doc(hidden)]
pub const PARTIAL: &str = ".partial";

/// Forces a file onto the disk. Some network file systems cannot do that, which is no reason to end a run.
#[doc(hidden)]
pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_data() {
        Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput) => Ok(()),
        outcome => outcome,
    }
}

/// Replaces a file in one move, so that it is whole at every moment, even if the process is killed.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), IoError> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(PARTIAL);
    let outcome = File::create(&partial).and_then(|file| {
        let mut writer = BufWriter::with_capacity(1 << 16, file);
        write(&mut writer)?;
        sync(&writer.into_inner()?)?;
        fs::rename(&partial, path)
    });
    if outcome.is_err() {
        let _ = fs::remove_file(&partial);
    }
    outcome.map_err(IoError::writing(path))
}
