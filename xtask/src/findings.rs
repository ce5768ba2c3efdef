//! What a study finds, and the harness that prints, saves and judges it.

use std::path::Path;
use std::time::Instant;

use eev::io::figure::Plot;
use eev::io::{Rows, short_number};
use tabled::settings::Style;

use crate::Result;

#[derive(Clone, Copy, PartialEq)]
pub enum Size {
    Quick,
    Full,
}

impl Size {
    pub fn pick<T>(self, quick: T, full: T) -> T {
        if self == Self::Quick { quick } else { full }
    }
}

pub type Study = (&'static str, fn(Size) -> Result<Findings>);

#[derive(Clone)]
pub enum Cell {
    Text(String),
    /// Shown with five digits and an exponent.
    Error(f64),
    /// Shown with two decimals.
    Rate(f64),
    /// Shown with this many digits.
    Number(f64, usize),
}

pub fn text(value: impl ToString) -> Cell {
    Cell::Text(value.to_string())
}

pub struct Table {
    pub title: String,
    pub header: Vec<&'static str>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(title: impl ToString, header: &[&'static str]) -> Self {
        Self { title: title.to_string(), header: header.to_vec(), rows: Vec::new() }
    }

    /// With at most `most_digits` significant digits.
    pub fn markdown(&self, most_digits: usize) -> String {
        let show = |cell: &Cell| match *cell {
            Cell::Text(ref text) => text.clone(),
            Cell::Error(value) => format!("{value:.*e}", most_digits.min(5) - 1),
            Cell::Rate(value) => format!("{value:.2}"),
            Cell::Number(value, digits) => short_number(value, digits.min(most_digits)),
        };
        let mut builder = tabled::builder::Builder::new();
        builder.push_record(self.header.iter().copied());
        self.rows.iter().for_each(|row| builder.push_record(row.iter().map(show)));
        format!("**{}**\n\n{}\n\n", self.title, builder.build().with(Style::markdown()))
    }

    fn csv(&self) -> Rows {
        let mut rows = Rows::default();
        rows.header(&self.header);
        for row in &self.rows {
            for cell in row {
                match *cell {
                    Cell::Text(ref text) => rows.name(text),
                    Cell::Error(value) | Cell::Rate(value) | Cell::Number(value, _) => rows.numbers([value]),
                };
            }
            rows.end();
        }
        rows
    }
}

#[derive(Default)]
pub struct Findings {
    pub tables: Vec<Table>,
    pub plots: Vec<Plot>,
    pub notes: Vec<String>,
    pub checks: usize,
    pub failures: Vec<String>,
}

impl Findings {
    /// A NaN fails.
    pub fn check(&mut self, what: impl std::fmt::Display, value: f64, range: std::ops::RangeInclusive<f64>) {
        self.checks += 1;
        if !range.contains(&value) {
            let [value, low, high] =
                [value, *range.start(), *range.end()].map(|value| short_number(value, 6));
            self.failures.push(format!("{what} is {value}, and should be between {low} and {high}"));
        }
    }

    pub fn check_near(&mut self, what: impl std::fmt::Display, value: f64, expected: f64, tolerance: f64) {
        self.check(what, value, expected - tolerance..=expected + tolerance);
    }

    /// A table of values beside published ones, each with its relative tolerance if it has one.
    pub fn compare(&mut self, title: &str, rows: &[(&str, f64, f64, Option<f64>)]) {
        let mut table = Table::new(title, &["quantity", "ours", "published", "difference, %", "allowed, %"]);
        for &(name, ours, published, tolerance) in rows {
            tolerance
                .into_iter()
                .for_each(|tolerance| self.check_near(name, ours / published, 1.0, tolerance));
            let difference = Cell::Number(100.0 * (ours / published - 1.0), 2);
            let allowed = tolerance.map_or(text(""), |tolerance| Cell::Number(100.0 * tolerance, 2));
            table.rows.push(vec![
                text(name),
                Cell::Number(ours, 7),
                Cell::Number(published, 7),
                difference,
                allowed,
            ]);
        }
        self.tables.push(table);
    }
}

/// Runs the studies that `names` select, or all. Fails if any check does.
pub fn run(studies: &[Study], names: &[String], size: Size, folder: &Path) -> Result<()> {
    // A whole name selects its study alone.
    let selects = |name: &String, study: &str| match studies.iter().any(|(study, _)| study == name) {
        true => study == name,
        false => study.starts_with(name),
    };
    if let Some(name) = names.iter().find(|name| !studies.iter().any(|(study, _)| selects(name, study))) {
        let known: Vec<&str> = studies.iter().map(|(study, _)| *study).collect();
        return Err(format!("there is no `{name}`; the choices are {}", known.join(", ")).into());
    }
    std::fs::create_dir_all(folder)?;
    let (mut checks, mut failures) = (0, Vec::new());
    for (name, study) in
        studies.iter().filter(|(study, _)| names.is_empty() || names.iter().any(|name| selects(name, study)))
    {
        let began = Instant::now();
        let findings = study(size).unwrap_or_else(|error| Findings {
            checks: 1,
            failures: vec![error.to_string()],
            ..Findings::default()
        });
        let mut markdown = format!("## {name}\n\n");
        for (index, table) in (1..).zip(&findings.tables) {
            markdown += &table.markdown(usize::MAX);
            std::fs::write(folder.join(format!("{name}-{index}.csv")), table.csv().text())?;
        }
        let kept = crate::root().join(format!("verification/tables/{name}.md"));
        if size == Size::Full && kept.exists() && findings.failures.is_empty() {
            std::fs::write(
                kept,
                format!("Written by `cargo xtask verify {name}`.\n\n{}\n", markdown.trim_end()),
            )?;
        }
        for (index, plot) in (1..).zip(&findings.plots) {
            plot.figure().save(&folder.join(format!("{name}-{index}.svg")))?;
        }
        markdown.extend(findings.notes.iter().map(|note| format!("{note}\n\n")));
        markdown.extend(findings.failures.iter().map(|failure| format!("FAILED: {failure}\n\n")));
        let (passed, seconds) = (findings.checks - findings.failures.len(), began.elapsed().as_secs_f64());
        markdown += &format!("{passed} of {} checks hold ({seconds:.0} s).\n\n", findings.checks);
        print!("{markdown}");
        markdown.extend((1..=findings.plots.len()).map(|index| format!("![]({name}-{index}.svg)\n")));
        std::fs::write(folder.join(format!("{name}.md")), markdown)?;
        checks += findings.checks;
        failures.extend(findings.failures.into_iter().map(|failure| format!("{name}: {failure}")));
    }
    println!(
        "Tables and plots are in {}\n{} passed, {} failed",
        folder.display(),
        checks - failures.len(),
        failures.len()
    );
    if failures.is_empty() { Ok(()) } else { Err(failures.join("\n").into()) }
}
