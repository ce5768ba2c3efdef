//! The rows under the header, and the members that they hold.

use std::collections::HashSet;

use super::Table;
use super::header::{Header, has_units_for};
use super::numbers::{DecimalMarks, is_gap, number};
use super::rows::{Row, rows};
use crate::text::quote;

/// A last row with one of these as a cell sums up the others.
const SUMMARIES: [&str; 9] =
    ["sum", "total", "mean", "average", "std", "summe", "mittelwert", "moyenne", "somme"];

/// A line, and what is wrong with it.
type Fault = (usize, String);

/// The rows that hold members.
pub(super) struct Body<'a> {
    text: &'a str,
    header: Header,
    lines: std::ops::RangeInclusive<usize>,
}

impl<'a> Body<'a> {
    pub fn new(text: &'a str, header: Header, wanted: &[String]) -> Self {
        let mut body = Self { text, lines: header.line + 1..=usize::MAX, header };
        // R names its rows, and gives that column no cell in the header. Between commas, the extra cell
        // might come from a decimal comma instead.
        let has_name = |row: &Row| {
            row.cells.len() == body.header.names.len() + 1
                && (row.starts_quoted || number(row.cell(0)).is_none())
        };
        if body.header.separator != ','
            && body.rows().filter(|row| row.numbers() > 0).all(|row| has_name(&row))
        {
            body.header.names.insert(0, String::new());
        }
        // Units and further levels of the header come before the members, and a footer after them.
        let names = &body.header.names;
        let needed: Vec<usize> = (0..names.len()).filter(|&index| wanted.contains(&names[index])).collect();
        let is_member = |(index, row): &(usize, Row)| match needed[..] {
            [] => *index > 0 || !has_units_for(row, names),
            _ if row.numbers() > 0 => true,
            _ => needed.iter().map(|&index| row.cell(index)).any(|cell| is_gap(cell) || is_numeric(cell)),
        };
        let mut lines = body.rows().enumerate().filter(is_member).map(|(_, row)| row.line);
        let first = lines.next().unwrap_or(usize::MAX);
        let last = lines.last().unwrap_or(first);
        Self { lines: first..=last, ..body }
    }

    fn rows(&self) -> impl Iterator<Item = Row> + use<'a> {
        let lines = self.lines.clone();
        rows(self.text, self.header.separator).filter(move |row| lines.contains(&row.line) && !row.is_comment)
    }

    /// The line of each row.
    pub fn lines(&self) -> Vec<usize> {
        self.rows().map(|row| row.line).collect()
    }

    fn column(&self, name: &str) -> Option<usize> {
        self.header.names.iter().position(|other| other == name)
    }

    /// With nothing wanted, a column without any digit holds remarks.
    fn variables(&self, wanted: &[String]) -> Vec<usize> {
        let names = &self.header.names;
        let (mut has_digits, mut all_numbers) = (vec![false; names.len()], vec![true; names.len()]);
        for row in self.rows() {
            for index in 0..names.len() {
                has_digits[index] |= row.cell(index).contains(char::is_numeric);
                all_numbers[index] &= number(row.cell(index)).is_some_and(f64::is_finite);
            }
        }
        let is_name = |name: &str| {
            !name.starts_with(char::is_numeric) && name.chars().all(|c| c.is_alphanumeric() || c == '_')
        };
        let is_variable = |&index: &usize| match names[index].as_str() {
            "" | "member" | "weight" => false,
            _ if wanted.is_empty() => has_digits[index],
            name => wanted.contains(&names[index]) || (all_numbers[index] && is_name(name)),
        };
        (0..names.len()).filter(is_variable).collect()
    }

    pub fn table(&self, wanted: &[String]) -> Result<Table, Fault> {
        let Header { names, separator, line } = &self.header;
        let (variables, member, weight) =
            (self.variables(wanted), self.column("member"), self.column("weight"));
        let matters =
            |index: &usize| variables.contains(index) || ["member", "weight"].contains(&&*names[*index]);
        let mut seen = HashSet::new();
        if let Some(index) = (0..names.len()).filter(matters).find(|&index| !seen.insert(&names[index])) {
            return Err((*line, format!("the column {} appears twice", quote(&names[index]))));
        }
        let (mut marks, mut members) = (DecimalMarks::default(), Vec::new());
        for row in self.rows() {
            self.check_shape(&row)?;
            let mut value = |index: usize| {
                let cell = row.cell(index);
                marks.note(cell, row.line);
                number(cell).filter(|value| value.is_finite()).ok_or_else(|| {
                    let found = if cell.is_empty() { "nothing".into() } else { quote(cell) };
                    (
                        row.line,
                        format!("column {} needs a finite number, but has {found}", quote(&names[index])),
                    )
                })
            };
            let values = variables.iter().map(|&index| value(index)).collect::<Result<Vec<_>, _>>()?;
            let label = member.map(|index| row.cell(index).to_string());
            members.push(Member { label, line: row.line, weight: weight.map_or(Ok(1.0), value)?, values });
        }
        marks.check(*separator)?;
        order(&mut members)?;
        self.check_summary()?;
        Ok(Table {
            variables: variables.iter().map(|&index| names[index].clone()).collect(),
            weights: members.iter().map(|member| member.weight).collect(),
            values: members.into_iter().flat_map(|member| member.values).collect(),
        })
    }

    /// A first column without a name is the index that data frames write.
    fn check_shape(&self, row: &Row) -> Result<(), Fault> {
        let Header { names, separator, .. } = &self.header;
        let is_stray = |&(index, cell): &(usize, &String)| {
            index > 0 && !cell.is_empty() && names.get(index).is_none_or(String::is_empty)
        };
        if let Some((_, cell)) = row.cells.iter().enumerate().find(is_stray) {
            let hint = if *separator == ',' {
                "; with decimal commas, separate the columns by semicolons"
            } else {
                ""
            };
            return Err((row.line, format!("the value {} has no column in the header{hint}", quote(cell))));
        }
        // Between spaces an empty cell leaves no trace, and the later ones would slip into its place.
        if *separator == ' '
            && row.cells.len() < names.len()
            && !names[row.cells.len()..].iter().all(|name| self.has_only_text(name))
        {
            return Err((
                row.line,
                format!("this row has {} cells, and the header {}", row.cells.len(), names.len()),
            ));
        }
        Ok(())
    }

    fn has_only_text(&self, name: &str) -> bool {
        self.column(name)
            .is_some_and(|index| self.rows().take(100).all(|row| number(row.cell(index)).is_none()))
    }

    fn check_summary(&self) -> Result<(), Fault> {
        let label = |row: &Row| {
            let is_summary =
                |cell: &&String| SUMMARIES.contains(&cell.trim_end_matches(':').to_lowercase().as_str());
            row.cells.iter().take(1).find(is_summary).cloned()
        };
        let named_members = self.column("member") == Some(0);
        match self
            .rows()
            .skip(1)
            .last()
            .filter(|_| !named_members)
            .and_then(|row| Some((row.line, label(&row)?)))
        {
            Some((line, label)) => Err((
                line,
                format!(
                    "the row {} seems to sum up the others; remove it, or rename it if it is a member",
                    quote(&label)
                ),
            )),
            None => Ok(()),
        }
    }
}

/// Whether a cell is meant as a number, even if it is no valid one.
fn is_numeric(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['-', '+', '−', '(', '.', '~', '<', '>', '=']);
    number(cell).is_some()
        || (digits.starts_with(char::is_numeric)
            && !cell.contains('/')
            && cell.chars().filter(|c| c.is_alphabetic()).count() <= 3)
}

struct Member {
    label: Option<String>,
    line: usize,
    weight: f64,
    values: Vec<f64>,
}

/// Checks the labels, and sorts by them if they count from 0.
fn order(members: &mut [Member]) -> Result<(), Fault> {
    let (mut seen, count) = (HashSet::new(), members.len());
    let are_numbered = members.first().and_then(|first| number(first.label.as_ref()?)).is_some();
    for (label, line) in members.iter().filter_map(|member| Some((member.label.as_ref()?, member.line))) {
        if !seen.insert(label) {
            return Err((line, format!("member {} appears twice", quote(label))));
        } else if are_numbered && number(label).is_none() {
            return Err((
                line,
                format!("the members are numbered, so {} is none; remove this row", quote(label)),
            ));
        }
    }
    let rank = |member: &Member| member.label.as_ref()?.parse().ok().filter(|&rank: &usize| rank < count);
    if members.iter().all(|member| rank(member).is_some()) {
        members.sort_by_key(rank);
    }
    Ok(())
}
