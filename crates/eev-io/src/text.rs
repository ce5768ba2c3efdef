//! Text on its way in and out.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use crate::IoError;

/// Reads a whole file of at most `limit` bytes.
pub(crate) fn read(path: &Path, limit: u64) -> Result<Vec<u8>, IoError> {
    let file = std::fs::File::open(path).map_err(IoError::reading(path))?;
    let (size, mut bytes) = (file.metadata().map_or(0, |metadata| metadata.len()), Vec::new());
    if size <= limit {
        // A pipe or a device has no size to go by, and may never end.
        let most = if size == 0 { limit.min(1 << 28) } else { size };
        file.take(most).read_to_end(&mut bytes).map_err(IoError::reading(path))?;
        if size > 0 || (bytes.len() as u64) < most {
            return Ok(bytes);
        }
    }
    Err(IoError::in_file(path, format!("the file is too large: the limit is {} MB", limit >> 20)))
}

/// The bytes without a byte-order mark, converted to UTF-8 if they are UTF-16.
pub(crate) fn normalize(bytes: &[u8]) -> Cow<'_, [u8]> {
    let (units, decode): (_, fn(_) -> _) = match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => return rest.into(),
        [0xff, 0xfe, rest @ ..] => (rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => (rest, u16::from_be_bytes),
        [1..=127, 0, ..] => (bytes, u16::from_le_bytes),
        [0, 1..=127, ..] => (bytes, u16::from_be_bytes),
        _ => return bytes.into(),
    };
    let units: Vec<u16> = units.as_chunks().0.iter().copied().map(decode).collect();
    String::from_utf16_lossy(&units).into_bytes().into()
}

/// Every line ends in `\n` afterwards.
pub(crate) fn unify_line_ends(text: &str) -> String {
    text.trim_end_matches('\u{1a}').replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// A piece of a user's file, made safe and short for a message.
pub(crate) fn quote(text: &str) -> String {
    let shown: String = text.chars().take(40).map(|c| if c.is_control() { '?' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(40).is_some() { "…" } else { "" })
}
