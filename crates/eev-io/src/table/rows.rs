//! From text to rows of cells.

use super::numbers::{is_spreadsheet_error, number};

/// A space stands for any run of white space, and comes last so that it splits only what nothing else does.
pub(super) const SEPARATORS: [char; 5] = [';', '\t', ',', '|', ' '];

/// A row that is not empty, without its padding.
#[derive(Clone)]
pub(super) struct Row {
    pub line: usize,
    /// Those of a comment are without its sign, since it may be the header.
    pub cells: Vec<String>,
    pub is_comment: bool,
    pub starts_quoted: bool,
}

impl Row {
    pub fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", String::as_str)
    }

    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| number(cell).is_some()).count()
    }
}

fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{200b}' | '\u{feff}')
}

pub(super) fn rows(text: &str, separator: char) -> impl Iterator<Item = Row> {
    let (mut rest, mut line) = (text, 1);
    let all = std::iter::from_fn(move || {
        let (row, length) =
            Some(rest).filter(|rest| !rest.is_empty()).map(|rest| first_row(rest, separator, line))?;
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
        Some(row)
    });
    all.filter(|row| !row.cells.is_empty())
}

/// The row that the text starts with, and its length.
fn first_row(text: &str, separator: char, line: usize) -> (Row, usize) {
    let separates = |c: char| c == separator || c == '\n' || (separator == ' ' && c.is_whitespace());
    let is_filler = |c: char| c != '\n' && is_padding(c) && (separator == ' ' || c != separator);
    let start = text.trim_start_matches(is_filler);
    let is_error = is_spreadsheet_error(start.split(separates).next().unwrap_or(""));
    let sign = ["#", "%", "//", "!"].into_iter().find(|sign| start.starts_with(sign) && !is_error);
    let mut rest = sign.map_or(start, |sign| start.trim_start_matches(sign));
    let mut row =
        Row { line, cells: Vec::new(), is_comment: sign.is_some(), starts_quoted: rest.starts_with('"') };
    loop {
        rest = rest.trim_start_matches(is_filler);
        // Only quotes around a whole cell count, so that one which stands for inches does no harm.
        let closing = rest.strip_prefix('"').and_then(closing_quote).filter(|&end| {
            let ends_cell = rest[end + 2..]
                .trim_start_matches(|c| is_filler(c) && c != separator)
                .chars()
                .next()
                .is_none_or(separates);
            ends_cell && !(row.is_comment && rest[..end].contains('\n'))
        });
        let skipped = closing.map_or(0, |end| end + 2);
        let end = rest[skipped..].find(separates).map_or(rest.len(), |at| skipped + at);
        let mut cell = closing.map_or(&rest[..end], |end| &rest[1..=end]);
        // A remark may follow the last number of a row.
        let remark = match separator {
            ' ' => {
                (cell.starts_with('#') && !is_spreadsheet_error(cell) && !row.cells.is_empty()).then_some(0)
            }
            _ => cell.find(" #").filter(|&at| number(cell[..at].trim()).is_some()),
        };
        let end = match remark.filter(|_| closing.is_none()) {
            Some(at) => {
                cell = &cell[..at];
                rest.find('\n').unwrap_or(rest.len())
            }
            None => end,
        };
        row.cells.push(cell.trim_matches(is_padding).into());
        let ending = rest[end..].chars().next();
        rest = &rest[end + ending.map_or(0, char::len_utf8)..];
        if ending.is_none_or(|ending| ending == '\n') {
            row.cells
                .truncate(row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
            return (row, text.len() - rest.len());
        }
    }
}

/// Two quotes in a row stand for one.
fn closing_quote(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + text[from..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        from = at + 2;
    }
}
