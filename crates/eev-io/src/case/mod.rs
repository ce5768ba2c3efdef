//! The case file. `docs/case-file.md` describes its fields for users.

mod fields;
mod grad_div;
mod identity;
mod locate;
mod model;
mod references;
mod scalars;
mod time;
mod values;

use std::path::{Path, PathBuf};

use eev_formula::suggestion;
pub use fields::*;
#[doc(hidden)]
pub use identity::{Checksums, Identity};
#[doc(hidden)]
pub use references::References;
use ron::Error;
use ron::extensions::Extensions;
#[doc(hidden)]
pub use scalars::{ScalarParts, VELOCITY};
pub use values::{Formula, Named};

use crate::{IoError, text};

/// A case, with the text that it came from, so that later checks can point into it.
#[derive(Clone, Debug)]
pub struct CaseFile {
    /// The fields. A program may change them before the run.
    pub case: Case,
    path: PathBuf,
    text: String,
}

impl CaseFile {
    /// Reads a case file.
    pub fn read(path: &Path) -> Result<Self, IoError> {
        Self::parse(&text::read(path, 4 << 20)?, path)
    }

    /// Reads a case from the contents of a file. Its paths are relative to `path`.
    pub fn parse(bytes: &[u8], path: &Path) -> Result<Self, IoError> {
        let bytes = text::normalize(bytes);
        let text = text::unify_line_ends(&String::from_utf8_lossy(&bytes));
        // Another encoding does no harm in a comment.
        if let Some(offset) = locate::outside_comments(&text, char::REPLACEMENT_CHARACTER) {
            return Err(IoError::at(
                path,
                &text,
                offset,
                "this text is not UTF-8; save the file in that encoding",
            ));
        }
        let options = ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME);
        match options.from_str(&format!("{text}\n")) {
            Ok(case) => time::complete(Self { case, path: path.into(), text })
                .and_then(grad_div::complete)
                .and_then(one_viscosity),
            Err(error) => {
                let position = if starts_at_fault(&error.code) { error.span.start } else { error.span.end };
                let line: usize =
                    text.split_inclusive('\n').take(position.line.saturating_sub(1)).map(str::len).sum();
                let column: usize =
                    text[line..].chars().take(position.col.saturating_sub(1)).map(char::len_utf8).sum();
                Err(IoError::at(path, &text, line + column, describe(&error.code, &text[line + column..])))
            }
        }
    }

    /// Where the case was read from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The text as it was read.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// What a part of the set-up needs besides its own fields.
    #[doc(hidden)]
    pub fn source(&self) -> Source<'_> {
        Source { path: &self.path, text: &self.text }
    }

    /// A file that the case names.
    pub fn resolve(&self, path: &str) -> PathBuf {
        self.source().resolve(path)
    }

    /// An error that points at a field. `keys` lead there, by name or by index, as far as the text has them.
    pub fn fault(&self, keys: &[&str], message: impl std::fmt::Display) -> IoError {
        self.source().fault(keys, message)
    }

    /// An error that points at a byte of the formula that `keys` lead to.
    pub fn fault_in_formula(&self, keys: &[&str], offset: usize, message: impl std::fmt::Display) -> IoError {
        self.source().fault_in_formula(keys, offset, message)
    }
}

/// Where a case came from. Its methods are those of [`CaseFile`].
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Source<'a> {
    path: &'a Path,
    text: &'a str,
}

impl Source<'_> {
    pub fn resolve(self, path: &str) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(path)
    }

    pub fn fault(self, keys: &[&str], message: impl std::fmt::Display) -> IoError {
        IoError::at(self.path, self.text, locate::find(self.text, keys).item, message)
    }

    pub fn fault_in_formula(self, keys: &[&str], offset: usize, message: impl std::fmt::Display) -> IoError {
        let start = locate::find(self.text, keys).value;
        let inside = if self.text[start..].starts_with('"') { 1 + offset } else { 0 };
        IoError::at(self.path, self.text, start + inside, message)
    }
}

fn one_viscosity(file: CaseFile) -> Result<CaseFile, IoError> {
    match (file.case.viscosity.is_empty(), &file.case.dynamic_viscosity) {
        (true, None) => Err(file.fault(
            &["viscosity"],
            "the field `viscosity` is missing, or `dynamic_viscosity` with `density`",
        )),
        (false, Some(_)) => {
            Err(file
                .fault(&["dynamic_viscosity"], "give either `viscosity` or `dynamic_viscosity`, not both"))
        }
        _ => Ok(file),
    }
}

fn starts_at_fault(error: &Error) -> bool {
    matches!(
        error,
        Error::NoSuchStructField { .. }
            | Error::NoSuchEnumVariant { .. }
            | Error::DuplicateStructField { .. }
            | Error::SuggestRawIdentifier(_)
    )
}

fn describe(error: &Error, rest: &str) -> String {
    match error {
        _ if rest.starts_with(['“', '”', '„', '‘', '\'']) => {
            "text needs plain double quotes: \"…\"".into()
        }
        _ if rest.starts_with('#') => "comments start with `//`".into(),
        _ if rest.starts_with('−') => "a negative number needs a plain minus sign: -".into(),
        _ if rest.starts_with('\u{a0}') => "this is a non-breaking space; type a plain one".into(),
        Error::NoSuchStructField { expected, found, .. } => {
            format!("unknown field `{found}`{}", suggestion(found, expected.iter().copied()))
        }
        Error::NoSuchEnumVariant { expected, found, .. } => {
            format!("unknown choice `{found}`{}", suggestion(found, expected.iter().copied()))
        }
        Error::MissingStructField { field, .. } => format!("the field `{field}` is missing"),
        Error::DuplicateStructField { field, .. } => format!("the field `{field}` is given twice"),
        Error::ExpectedNamedStructLike("Case")
        | Error::ExpectedDifferentStructName { expected: "Case", .. } => {
            "a case file has the form Case(mesh: …, viscosity: …, boundaries: {…}, time: (…))".into()
        }
        Error::InvalidEscape(_) => "a backslash starts an escape here; write paths with `/`".into(),
        Error::ExpectedArray => "expected a list in square brackets".into(),
        Error::ExpectedMap => "expected names and values in braces, like {\"name\": …}".into(),
        Error::UnexpectedChar(_) | Error::TrailingCharacters
            if rest.starts_with(|c: char| c.is_ascii_digit()) =>
        {
            "expected a number; a formula needs double quotes".into()
        }
        Error::ExpectedNamedStructLike(_) | Error::ExpectedStructLike => {
            "expected fields in round brackets, like (name: value)".into()
        }
        Error::ExpectedFloat => "expected a number".into(),
        Error::ExpectedInteger | Error::IntegerOutOfBounds | Error::InvalidIntegerDigit { .. } => {
            "expected a whole number ≥ 0, within the limits".into()
        }
        Error::ExpectedIdentifier | Error::SuggestRawIdentifier(_) => {
            "expected a name; if this is part of a number, write decimals with a point".into()
        }
        Error::ExpectedComma => "expected a comma or a closing bracket".into(),
        other => other.to_string(),
    }
}
