//! Tables of samples, as people and spreadsheets save them.

use std::collections::HashSet;
use std::path::Path;

use crate::IoError;
use crate::text::{self, quote};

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

#[derive(Clone)]
struct Row {
    line: usize,
    cells: Vec<String>,
}

impl Row {
    /// A spreadsheet's `#N/A` is no comment.
    fn is_comment(&self) -> bool {
        self.cells[0].strip_prefix('#').is_some_and(|rest| !rest.starts_with(char::is_uppercase))
    }

    /// Whether this row looks like `-,m²/s,[Pa]` under a row of names.
    fn has_units_for(&self, header: &Self) -> bool {
        let is_name =
            |cell: &String| cell.chars().all(|c| c.is_alphabetic() || c.is_ascii_digit() || c == '_');
        let is_unit = |cell: &String| {
            cell == "-"
                || cell.contains(['/', '[', '('])
                    && !cell.starts_with('#')
                    && !cell.eq_ignore_ascii_case("n/a")
        };
        self.cells.len() == header.cells.len()
            && header.cells.iter().all(is_name)
            && self.cells.iter().any(is_unit)
            && self.cells.iter().all(|cell| number(cell).is_none())
    }
}

/// A space stands for any run of white space, and comes last so that it splits only what nothing else does.
const SEPARATORS: [u8; 5] = *b";\t,| ";
/// The header is looked for among this many rows.
const TITLE_ROWS: usize = 200;

impl Table {
    /// Reads a CSV file.
    pub fn read(path: &Path) -> Result<Self, IoError> {
        Self::parse(&text::read(path, 256 << 20)?, path)
    }

    /// Reads the contents of a file. `path` is for messages.
    ///
    /// The separator and the decimal mark are detected, and a title, padding and empty rows are skipped.
    /// Members are in the order of the `member` column if that counts from 0, and else in that of the rows.
    pub fn parse(bytes: &[u8], path: &Path) -> Result<Self, IoError> {
        let text = text::unify_line_ends(&String::from_utf8_lossy(&text::normalize(bytes)));
        let header_of = |separator: u8| Some((separator, find_header(rows(&text, separator))?));
        let candidates = SEPARATORS.into_iter().filter_map(header_of);
        let width = |(separator, header): &(u8, Row)| {
            if *separator == b' ' { header.cells.len().min(2) } else { header.cells.len() }
        };
        let Some((separator, header)) =
            candidates.min_by_key(|candidate| std::cmp::Reverse(width(candidate)))
        else {
            return Err(IoError::in_file(
                path,
                "a table needs a header that names the variables, and a row of numbers for each member",
            ));
        };
        let names: Vec<&str> = header.cells.iter().map(|cell| cell.trim_start_matches('#').trim()).collect();
        let mut seen = HashSet::new();
        if let Some(name) = names.iter().find(|&&name| !name.is_empty() && !seen.insert(canonical(name))) {
            return Err(IoError::in_line(
                path,
                header.line,
                format!("the column {} appears twice", quote(name)),
            ));
        }
        let column = |wanted: &str| names.iter().position(|&name| canonical(name) == wanted);
        let (member, weight) = (column("member"), column("weight"));
        let body = || {
            let below = rows(&text, separator).filter(|row| row.line > header.line && !row.is_comment());
            below
                .enumerate()
                .filter(|(index, row)| *index > 0 || !row.has_units_for(&header))
                .map(|(_, row)| row)
        };
        // A column without any digit holds remarks.
        let mut has_digits = vec![false; names.len()];
        for row in body() {
            has_digits
                .iter_mut()
                .zip(row.cells)
                .for_each(|(has, cell)| *has |= cell.contains(char::is_numeric));
        }
        let is_variable = |&index: &usize| {
            !names[index].is_empty() && has_digits[index] && Some(index) != member && Some(index) != weight
        };
        let variables: Vec<usize> = (0..names.len()).filter(is_variable).collect();

        let (mut marks, mut members) = (DecimalMarks::default(), Vec::new());
        for row in body() {
            let fault = |message: String| IoError::in_line(path, row.line, message);
            // A first column without a name is the index that data frames write.
            let is_stray = |&(index, cell): &(usize, &String)| {
                index > 0 && !cell.is_empty() && names.get(index).is_none_or(|n| n.is_empty())
            };
            if let Some((_, cell)) = row.cells.iter().enumerate().find(is_stray) {
                let hint = if separator == b',' {
                    "; with decimal commas, separate the columns by semicolons"
                } else {
                    ""
                };
                return Err(fault(format!("the value {} has no column in the header{hint}", quote(cell))));
            }
            let cell = |index: usize| row.cells.get(index).map_or("", String::as_str);
            let mut value = |index: usize| {
                marks.note(cell(index), row.line);
                let found = if cell(index).is_empty() { "nothing".into() } else { quote(cell(index)) };
                number(cell(index)).filter(|value| value.is_finite()).ok_or_else(|| {
                    fault(format!("column {} needs a finite number, but has {found}", quote(names[index])))
                })
            };
            let values = variables.iter().map(|&index| value(index)).collect::<Result<Vec<_>, _>>()?;
            members.push((
                member.map(|index| cell(index).to_string()),
                row.line,
                weight.map_or(Ok(1.0), value)?,
                values,
            ));
        }
        marks.check(separator).map_err(|(line, message)| IoError::in_line(path, line, message))?;

        let mut seen = HashSet::new();
        if let Some((Some(label), line, ..)) =
            members.iter().find(|(label, ..)| label.is_some() && !seen.insert(label))
        {
            return Err(IoError::in_line(path, *line, format!("member {} appears twice", quote(label))));
        }
        let is_text = |label: &Option<String>| label.as_deref().is_some_and(|label| number(label).is_none());
        if let Some((Some(label), line, ..)) =
            members.iter().find(|member| is_text(&member.0) && !is_text(&members[0].0))
        {
            return Err(IoError::in_line(
                path,
                *line,
                format!("the members are numbered, so {} is none; remove this row", quote(label)),
            ));
        }
        let count = members.len();
        let rank = |label: &Option<String>| label.as_ref()?.parse().ok().filter(|&rank: &usize| rank < count);
        if members.iter().all(|(label, ..)| rank(label).is_some()) {
            members.sort_by_key(|(label, ..)| rank(label));
        }
        Ok(Self {
            variables: variables.iter().map(|&index| names[index].into()).collect(),
            weights: members.iter().map(|member| member.2).collect(),
            values: members.into_iter().flat_map(|member| member.3).collect(),
        })
    }
}

fn canonical(name: &str) -> &str {
    ["member", "weight"].into_iter().find(|special| special.eq_ignore_ascii_case(name)).unwrap_or(name)
}

/// The rows that are not empty, without their padding. No cell of such a table spans lines.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let padding = |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}');
    let split = move |line: &str| -> Vec<String> {
        let mut quoted = false;
        let separates = |c: char| {
            quoted ^= c == '"';
            !quoted && (c == char::from(separator) || (separator == b' ' && c.is_whitespace()))
        };
        let cells = line.split(separates).filter(|cell| separator != b' ' || !matches!(*cell, "" | "#"));
        let mut cells: Vec<String> = cells
            .map(|cell| cell.trim_matches(padding).trim_matches('"').trim_matches(padding).into())
            .collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        cells
    };
    text.lines()
        .zip(1..)
        .map(move |(text, line)| Row { line, cells: split(text) })
        .filter(|row| !row.cells.is_empty())
}

/// The first row without numbers that has a row of mostly numbers under it, if possible one that fits it.
fn find_header(rows: impl Iterator<Item = Row>) -> Option<Row> {
    let (mut previous, mut too_narrow) = (None::<Row>, None);
    for row in rows.take(TITLE_ROWS) {
        let numbers = row.cells.iter().filter(|cell| number(cell).is_some()).count();
        if numbers == 0 {
            // A comment may be the header, as NumPy writes it, but neither it nor units replace a real one.
            let stays =
                |header: &Row| (row.is_comment() && !header.is_comment()) || row.has_units_for(header);
            previous = previous.filter(stays).or(Some(row));
        } else if let Some(header) = previous.as_ref()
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

fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".").replace('−', "-").parse().ok()
}

/// The first number with each mark, to tell decimal marks from thousands separators.
#[derive(Default)]
struct DecimalMarks {
    point: Option<(usize, String)>,
    comma: Option<(usize, String)>,
    comma_is_decimal: bool,
}

impl DecimalMarks {
    fn note(&mut self, cell: &str, line: usize) {
        if let Some((whole, fraction)) = cell.trim_start_matches(['-', '+', '−']).split_once(',') {
            self.comma.get_or_insert_with(|| (line, quote(cell)));
            let groups_thousands =
                fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0');
            self.comma_is_decimal |= !groups_thousands;
        } else if cell.contains('.') {
            self.point.get_or_insert_with(|| (line, quote(cell)));
        }
    }

    fn check(self, separator: u8) -> Result<(), (usize, String)> {
        let mend = "write every number with a decimal point and no thousands separator";
        match (self.comma, self.point) {
            (Some((line, comma)), Some((other, point))) => Err((
                line,
                format!(
                    "{comma} has a comma but {point} in line {other} a point, which is ambiguous; {mend}"
                ),
            )),
            (Some((line, comma)), None) if !self.comma_is_decimal && separator != b';' => {
                Err((line, format!("{comma} is ambiguous: its comma may mark decimals or thousands; {mend}")))
            }
            _ => Ok(()),
        }
    }
}
