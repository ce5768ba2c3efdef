use std::path::{Path, PathBuf};

/// A file that cannot be read, understood or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum IoError {
    /// The input is at fault. The text names the cause and the place.
    #[error("{0}")]
    Input(String),
    /// The system refused to write.
    #[error("cannot write {}: {source}", path.display())]
    Output {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
}

/// The most characters shown on each side of a fault.
const CONTEXT: usize = 70;

impl IoError {
    #[doc(hidden)]
    pub fn in_file(path: &Path, message: impl std::fmt::Display) -> Self {
        Self::Input(format!("{}: {message}", path.display()))
    }

    #[doc(hidden)]
    pub fn in_line(path: &Path, line: usize, message: impl std::fmt::Display) -> Self {
        Self::Input(format!("{}, line {line}: {message}", path.display()))
    }

    /// Shows the line of `text` that holds the byte `offset`, with a pointer under it.
    #[doc(hidden)]
    pub fn at(path: &Path, text: &str, offset: usize, message: impl std::fmt::Display) -> Self {
        let offset = (0..=offset.min(text.len())).rfind(|&offset| text.is_char_boundary(offset)).unwrap_or(0);
        let (before, after) = text.split_at(offset);
        let start = before.rsplit('\n').next().unwrap_or_default();
        let (line, column) = (before.matches('\n').count() + 1, start.chars().count() + 1);
        let hidden = column.saturating_sub(CONTEXT);
        let shown =
            start.chars().skip(hidden).chain(after.lines().next().unwrap_or_default().chars().take(CONTEXT));
        let shown: String =
            shown.map(|character| if character.is_control() { ' ' } else { character }).collect();
        let (margin, indent) = (" ".repeat(line.to_string().len()), " ".repeat(column - 1 - hidden));
        Self::Input(format!(
            "{message}\n{margin}--> {}:{line}:{column}\n{line} | {shown}\n{margin} | {indent}^",
            path.display()
        ))
    }

    #[doc(hidden)]
    pub fn reading(path: &Path) -> impl Fn(std::io::Error) -> Self {
        move |source| Self::Input(format!("cannot read {}: {source}", path.display()))
    }

    /// Wraps the system's refusal to write `path`.
    pub fn writing(path: &Path) -> impl Fn(std::io::Error) -> Self {
        move |source| Self::Output { path: path.into(), source }
    }
}
