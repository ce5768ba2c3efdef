//! Measured data: a column of times, and one of values.

use std::path::Path;

use super::body::Body;
use super::header::Header;
use super::{MOST_BYTES, decode};
use crate::{IoError, text};

/// Reads two columns of numbers, under any header or none, as tolerantly as a [`Table`](super::Table).
pub fn read_series(path: &Path) -> Result<Vec<[f64; 2]>, IoError> {
    parse_series(&text::read(path, MOST_BYTES)?, path)
}

/// The same from the contents of a file. `path` is for messages.
pub fn parse_series(bytes: &[u8], path: &Path) -> Result<Vec<[f64; 2]>, IoError> {
    let (text, names) = (decode(bytes), ["time", "value"].map(String::from));
    let named = Header::find(&text, &[]);
    let is_time = |name: &String| ["t", "time"].contains(&name.to_lowercase().as_str());
    let is_swapped = named.as_ref().is_some_and(
        |header| matches!(&header.names[..], [.., first, second] if is_time(second) && !is_time(first)),
    );
    let read = |header: Header, wanted: &[String]| {
        let body = Body::new(&text, header, wanted);
        body.table(wanted)
            .map(|table| (table, body.lines()))
            .map_err(|(line, message)| IoError::in_line(path, line, message))
    };
    let (table, lines) = match (Header::above_pairs(&text, &names), named) {
        (Some(header), _) => read(header, &names)?,
        (None, Some(header)) => read(header, &[])?,
        (None, None) => {
            return Err(IoError::in_file(
                path,
                "a series needs two columns of numbers: the time, and the value",
            ));
        }
    };
    if table.variables.len() != 2 {
        let names = Vec::from_iter(table.variables.iter().take(8).map(|name| text::quote(name))).join(", ");
        let message = format!(
            "a series needs two columns of numbers, the time and the value, but has {}: {names}",
            table.variables.len()
        );
        return Err(IoError::in_file(path, message));
    }
    let points = Vec::from_iter(
        table.values.as_chunks().0.iter().map(|&[a, b]| if is_swapped { [b, a] } else { [a, b] }),
    );
    match points.windows(2).position(|pair| pair[0][0] >= pair[1][0]) {
        _ if points.len() < 2 => Err(IoError::in_file(path, "a series needs at least two rows")),
        Some(row) => {
            let message =
                format!("the times must increase, but {} follows {}", points[row + 1][0], points[row][0]);
            Err(IoError::in_line(path, lines[row + 1], message))
        }
        None => Ok(points),
    }
}
