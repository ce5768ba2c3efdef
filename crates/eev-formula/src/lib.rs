//! Formulas as users type them, evaluated for many points and many ensemble members at once.
//!
//! A [`Scope`] knows the inputs and the named definitions. It compiles formulas into a [`Program`], which
//! fills a [`Block`] with a row for each point and a column for each member. Whatever depends only on the
//! point, or only on the member, is computed once for that point or member.
//!
//! ```
//! use eev_formula::{Block, Scope, Varies};
//!
//! let mut scope = Scope::default();
//! let x = scope.input("x", Varies::ByRow)?;
//! scope.input("k", Varies::ByColumn)?;
//! scope.define("parabola", "1 - x^2")?;
//! let program = scope.compile(&["k * parabola"])?;
//!
//! let mut values = Block::zeros(2, 3);
//! program.evaluate(&mut values, |input, block| {
//!     block.row_mut(0).copy_from_slice(if input == x { &[0.0, 0.5] } else { &[1.0, 2.0, 4.0] });
//! });
//! assert_eq!(values.row(1), [0.75, 1.5, 3.0]);
//! # Ok::<(), eev_formula::FormulaError>(())
//! ```

mod curve;
mod derivative;
mod operations;
mod parse;
mod program;
mod scope;
mod steps;

pub use curve::Curve;
pub use eev_dense::Block;
pub use program::{Program, Varies};
pub use scope::Scope;

/// The deepest nesting of brackets, calls and signs in one formula, and the longest chain of definitions.
pub const MOST_DEPTH: usize = 200;
/// The most operations in one formula with its definitions.
pub const MOST_OPERATIONS: usize = 100_000;

/// What is wrong with a formula, and where.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct FormulaError {
    /// The cause.
    pub message: String,
    /// The text that holds the fault.
    pub origin: Origin,
    /// The byte offset of the fault in that text.
    pub offset: usize,
}

/// One of the texts that make up a program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The formula with this index in the call to [`Scope::compile`].
    Formula(usize),
    /// The definition with this name.
    Definition(String),
}

/// A hint for a name that is not among `known`: the likeliest one meant, or else the choices.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const MOST_LISTED: usize = 16;
    let mut known: Vec<&str> = known.into_iter().collect();
    known.sort_unstable();
    let typed: String = name.to_lowercase().chars().take(100).collect();
    let distance = |other: &str| strsim::osa_distance(&typed, &other.to_lowercase());
    let length = typed.chars().count();
    match known.iter().map(|other| (distance(other), other.len(), other)).min() {
        None => String::new(),
        Some((distance, _, other)) if distance <= length.div_ceil(3) && distance < length => {
            format!("; did you mean `{other}`?")
        }
        Some(_) => {
            let more = if known.len() > MOST_LISTED { " and more" } else { "" };
            format!("; the choices are `{}`{more}", known[..known.len().min(MOST_LISTED)].join("`, `"))
        }
    }
}
