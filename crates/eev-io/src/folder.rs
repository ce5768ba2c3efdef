//! A folder that one run at a time may write into.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use eev_text::PARTIAL;

use crate::IoError;

const LOCK: &str = ".eev-lock";

/// A folder, locked until this value is dropped or the process dies.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    /// Creates the folder if need be, and locks it.
    pub fn claim(path: &Path) -> Result<Self, IoError> {
        let unusable =
            |error: io::Error| IoError::in_file(path, format!("cannot use this folder for results: {error}"));
        fs::create_dir_all(path).map_err(unusable)?;
        let lock = File::options()
            .create(true)
            .truncate(false)
            .write(true)
            .open(path.join(LOCK))
            .map_err(unusable)?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                Err(IoError::in_file(path, "another run is writing into this folder; it is locked"))
            }
            // Some cluster file systems have no locks, which is no reason to refuse the run.
            Ok(()) | Err(TryLockError::Error(_)) => Ok(Self { path: path.into(), _lock: lock }),
        }
    }

    /// The path of a file in the folder.
    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// The files whose names `accept` takes, and what interrupted writes left of such files, sorted.
    pub fn files(&self, accept: impl Fn(&str) -> bool) -> Result<Vec<PathBuf>, IoError> {
        let mut files = Vec::new();
        for entry in fs::read_dir(&self.path).map_err(IoError::reading(&self.path))? {
            let entry = entry.map_err(IoError::reading(&self.path))?;
            if entry
                .file_name()
                .to_str()
                .is_some_and(|name| accept(name.strip_suffix(PARTIAL).unwrap_or(name)))
            {
                files.push(entry.path());
            }
        }
        files.sort();
        Ok(files)
    }
}
