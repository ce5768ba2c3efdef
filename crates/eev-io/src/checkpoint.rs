//! The container of a checkpoint: a JSON header and records of numbers, each under a checksum.
//!
//! ```text
//! "eev checkpoint\n\0"   version: u32   records: u64   record length: u64   header length: u64
//! header   CRC-32 of all this: u32
//! for each record: its values as f64   CRC-32 of its index as u64 and of those values: u32
//! ```
//!
//! Everything is little-endian. Records can be read singly, so each process of a team reads only its own.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::IoError;

const MAGIC: &[u8; 16] = b"eev checkpoint\n\0";
const VERSION: u32 = 1;
const PREAMBLE: usize = 44;

/// Writes a checkpoint with `records` records of `length` values, which `record` gives one by one.
pub fn write(
    writer: &mut dyn Write,
    header: &impl Serialize,
    [records, length]: [usize; 2],
    mut record: impl FnMut(usize) -> Vec<f64>,
) -> io::Result<()> {
    let header = serde_json::to_vec(header)?;
    let sizes = [records, length, header.len()].map(|size| (size as u64).to_le_bytes());
    let start = [MAGIC, &VERSION.to_le_bytes()[..], sizes.as_flattened(), &header].concat();
    writer.write_all(&start)?;
    writer.write_all(&crc32fast::hash(&start).to_le_bytes())?;
    (0..records).try_for_each(|index| {
        let bytes: Vec<[u8; 8]> = record(index).into_iter().map(f64::to_le_bytes).collect();
        writer.write_all(bytes.as_flattened())?;
        writer.write_all(&checksum(index, bytes.as_flattened()))
    })
}

fn checksum(index: usize, bytes: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&(index as u64).to_le_bytes());
    hasher.update(bytes);
    hasher.finalize().to_le_bytes()
}

/// The records of an open checkpoint.
#[derive(Debug)]
pub struct Reader<R> {
    source: R,
    path: PathBuf,
    start: u64,
    records: u64,
    length: u64,
}

fn damaged<T>(path: &Path, cause: &str) -> Result<T, IoError> {
    Err(IoError::in_file(path, format!("the checkpoint is damaged: {cause}")))
}

impl<R: Read + Seek> Reader<R> {
    /// Checks the version, the size and the header, and returns the header. `path` is for messages.
    pub fn open<Header: DeserializeOwned>(mut source: R, path: &Path) -> Result<(Header, Self), IoError> {
        let size = source
            .seek(SeekFrom::End(0))
            .and_then(|size| source.rewind().map(|()| size))
            .map_err(IoError::reading(path))?;
        let mut bytes = vec![0; PREAMBLE];
        if source.read_exact(&mut bytes).is_err() || !bytes.starts_with(MAGIC) {
            return damaged(path, "it does not begin like one");
        }
        let version = u32::from_le_bytes([bytes[16], bytes[17], bytes[18], bytes[19]]);
        if version != VERSION {
            let message =
                format!("the checkpoint is damaged, or its format version {version} needs a newer eev");
            return Err(IoError::in_file(path, message));
        }
        let [records, length, header] =
            [0, 1, 2].map(|index| u64::from_le_bytes(bytes[20..].as_chunks().0[index]));
        let start = header.saturating_add(PREAMBLE as u64 + 4);
        if length.saturating_mul(8).saturating_add(4).saturating_mul(records).saturating_add(start) != size {
            return damaged(path, "it is truncated, or longer than it should be");
        }
        bytes.resize(start as usize, 0);
        source.read_exact(&mut bytes[PREAMBLE..]).map_err(IoError::reading(path))?;
        let (checked, sum) = bytes.split_at(bytes.len() - 4);
        if crc32fast::hash(checked).to_le_bytes() != sum {
            return damaged(path, "the checksum of its header is wrong");
        }
        let header = serde_json::from_slice(&checked[PREAMBLE..])
            .or_else(|error| damaged(path, &error.to_string()))?;
        Ok((header, Self { source, path: path.into(), start, records, length }))
    }

    /// Reads and checks one record.
    pub fn record(&mut self, index: usize, values: &mut [f64]) -> Result<(), IoError> {
        if index as u64 >= self.records || values.len() as u64 != self.length {
            return damaged(&self.path, "it does not hold the members and unknowns that it should");
        }
        let mut bytes = vec![0; 8 * values.len() + 4];
        let place = SeekFrom::Start(self.start + index as u64 * bytes.len() as u64);
        self.source
            .seek(place)
            .and_then(|_| self.source.read_exact(&mut bytes))
            .map_err(IoError::reading(&self.path))?;
        let (numbers, sum) = bytes.as_chunks::<8>();
        if checksum(index, numbers.as_flattened()) != sum {
            return damaged(&self.path, "the checksum of its data is wrong");
        }
        values.iter_mut().zip(numbers).for_each(|(value, &bytes)| *value = f64::from_le_bytes(bytes));
        Ok(())
    }
}
