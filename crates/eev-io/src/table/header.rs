//! Finds the separator and the row that names the columns.

use std::cmp::Reverse;

use super::numbers::{is_gap, number};
use super::rows::{Row, SEPARATORS, rows};

/// The header is looked for among this many rows.
const TITLE_ROWS: usize = 200;

pub(super) struct Header {
    pub separator: char,
    /// The rows of the table lie below this line.
    pub line: usize,
    pub names: Vec<String>,
}

impl Header {
    /// The row that has the most of the `wanted` names, or else the one that looks most like a header.
    pub fn find(text: &str, wanted: &[String]) -> Option<Self> {
        let by_shape =
            |separator: char| Some(Self::of(separator, above_numbers(rows(text, separator))?, wanted));
        let shaped = SEPARATORS.into_iter().filter_map(by_shape).min_by_key(|header| Reverse(header.width()));
        let of_separator = |separator: char| {
            let above = rows(text, separator).take(TITLE_ROWS).filter(|row| row.numbers() == 0);
            above.map(move |row| (row.is_comment, Self::of(separator, row, wanted)))
        };
        let known = |header: &Self| wanted.iter().filter(|&name| header.names.contains(name)).count();
        // A title or a comment may mention the names too, and spaces would split it into them.
        let named = SEPARATORS.into_iter().flat_map(of_separator).filter(|(_, header)| header.fits(text));
        let named = named.min_by_key(|(is_comment, header)| {
            Reverse((known(header), header.separator != ' ', !is_comment))
        });
        match (shaped, named.map(|(_, header)| header).filter(|header| known(header) > 0)) {
            (Some(shaped), Some(named)) if known(&named) > known(&shaped) => Some(named),
            (shaped, named) => shaped.or(named),
        }
    }

    /// For a table that starts with its first member, and has a column for each of `names`.
    pub fn assume(text: &str, names: &[String]) -> Option<Self> {
        let fits = |&separator: &char| {
            let first = rows(text, separator).find(|row| !row.is_comment);
            first.is_some_and(|row| row.numbers() == names.len() && row.cells.len() == names.len())
        };
        Some(Self { separator: SEPARATORS.into_iter().find(fits)?, line: 0, names: names.into() })
    }

    /// For a table whose first row with any number is nothing but two of them, whatever stands above it.
    pub fn above_pairs(text: &str, names: &[String; 2]) -> Option<Self> {
        let first = |separator: char| {
            let is_data = |row: &Row| {
                !row.is_comment
                    && 2 * row.numbers() > row.cells.iter().filter(|cell| !cell.is_empty()).count()
            };
            let row = rows(text, separator).take(TITLE_ROWS).find(is_data)?;
            // A faulty first row must not pass for a title.
            let is_time = |cell: &str| separator != ' ' || is_gap(cell) || cell.contains(char::is_numeric);
            let begins = |row: &Row| {
                !row.is_comment && row.cells.len() <= 2 && row.numbers() > 0 && is_time(row.cell(0))
            };
            let line = rows(text, separator).find(begins).map_or(row.line, |begun| begun.line.min(row.line));
            (row.numbers() == 2 && row.cells.len() == 2).then(|| Self {
                separator,
                line: line - 1,
                names: names.into(),
            })
        };
        SEPARATORS.into_iter().find_map(first)
    }

    /// A name may be followed by its unit, and differ from a wanted one in its letter case.
    fn of(separator: char, row: Row, wanted: &[String]) -> Self {
        let is_unit =
            |cell: &String| separator == ' ' && cell.starts_with(['[', '(']) && cell.ends_with([']', ')']);
        let bare = |cell: &String| match cell.split_once(['[', '(']).filter(|_| cell.ends_with([']', ')'])) {
            Some((name, _)) if !name.is_empty() => name.trim_end().to_string(),
            _ => cell.clone(),
        };
        let typed: Vec<String> = row.cells.iter().filter(|cell| !is_unit(cell)).map(bare).collect();
        let missing: Vec<&str> =
            wanted.iter().filter(|name| !typed.contains(name)).map(String::as_str).collect();
        let spelt = |name: &String| {
            let is_like = |other: &&str| other.to_lowercase() == name.to_lowercase();
            match missing.iter().copied().chain(["member", "weight"]).filter(is_like).collect::<Vec<_>>()[..]
            {
                _ if wanted.contains(name) => name.clone(),
                [only] => only.into(),
                // Dakota's index.
                _ if row.is_comment && name == "eval_id" => String::new(),
                _ => name.clone(),
            }
        };
        Self { separator, line: row.line, names: typed.iter().map(spelt).collect() }
    }

    fn width(&self) -> usize {
        if self.separator == ' ' { self.names.len().min(2) } else { self.names.len() }
    }

    /// Whether the first row with numbers under it has about as many cells.
    fn fits(&self, text: &str) -> bool {
        let mut below =
            rows(text, self.separator).take(TITLE_ROWS).filter(|row| row.line > self.line && !row.is_comment);
        let first = below.find(|row| row.numbers() > 0);
        first.is_some_and(|row| match self.separator {
            ' ' => (self.names.len()..=self.names.len() + 1).contains(&row.cells.len()),
            _ => self.names.len() > 1 || row.cells.len() == 1,
        })
    }
}

/// Whether a row looks like `-,m²/s,[Pa]` under a row of names.
pub(super) fn has_units_for(row: &Row, names: &[String]) -> bool {
    let is_name = |cell: &String| cell.chars().all(|c| c.is_alphabetic() || c.is_ascii_digit() || c == '_');
    let is_unit = |cell: &String| {
        cell == "-"
            || cell.contains(['/', '[', '(']) && !cell.starts_with('#') && !cell.eq_ignore_ascii_case("n/a")
    };
    row.cells.len() == names.len()
        && names.iter().all(is_name)
        && row.cells.iter().any(is_unit)
        && row.cells.iter().all(|cell| number(cell).is_none())
}

/// The first row without numbers that has a row of mostly numbers under it, if possible one that fits it.
fn above_numbers(rows: impl Iterator<Item = Row>) -> Option<Row> {
    let (mut previous, mut too_narrow) = (None::<Row>, None);
    for row in rows.take(TITLE_ROWS) {
        let numbers = row.numbers();
        if numbers == 0 {
            // A comment may be the header, as NumPy writes it, but neither it nor units replace a real one.
            let stays =
                |header: &Row| (row.is_comment && !header.is_comment) || has_units_for(&row, &header.cells);
            previous = previous.filter(stays).or(Some(row));
        } else if let Some(header) = previous.as_ref().filter(|_| !row.is_comment)
            && 2 * numbers >= row.cells.iter().filter(|cell| !cell.is_empty()).count()
        {
            if row.cells.len() <= header.cells.len() {
                return previous;
            }
            too_narrow = too_narrow.or(previous.clone());
        }
    }
    too_narrow
}
