use eev_fem::{FemError, Input};
use eev_formula::{FormulaError, Origin};
use eev_io::IoError;
use eev_io::case::{CaseFile, Source};
use eev_stepper::StepError;

/// Why a case did not run to its end.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is at fault. The text names the cause and the place.
    #[error("{0}")]
    Input(String),
    /// The run failed, or was stopped. Earlier results are readable.
    #[error("{0}")]
    Failed(String),
    /// Another process of the team failed, and has the cause.
    #[error("another process failed")]
    Elsewhere,
}

impl From<IoError> for Error {
    fn from(error: IoError) -> Self {
        match error {
            IoError::Input(message) => Self::Input(message),
            other => Self::Failed(other.to_string()),
        }
    }
}

impl From<StepError> for Error {
    fn from(error: StepError) -> Self {
        match error {
            StepError::Elsewhere => Self::Elsewhere,
            StepError::Invalid(_) | StepError::Viscosity { .. } | StepError::Data(_) => {
                Self::Input(error.to_string())
            }
            _ => Self::Failed(error.to_string()),
        }
    }
}

/// Points at the field of the case that an error goes back to.
pub(crate) fn locate(file: &CaseFile, error: impl Into<StepError>) -> Error {
    let error = error.into();
    let keys: &[&str] = match &error {
        StepError::Data(FemError::ScalarData { scalar, keys, .. }) => {
            &Vec::from_iter(["scalars", scalar].into_iter().chain(keys.iter().map(String::as_str)))
        }
        StepError::Data(FemError::ScalarConditions { scalar, boundary, .. }) => {
            &["scalars", scalar, "boundaries", boundary]
        }
        StepError::Viscosity { .. } if file.case.dynamic_viscosity.is_some() => &["dynamic_viscosity"],
        StepError::Viscosity { .. } => &["viscosity"],
        StepError::Data(FemError::NotFinite { input: Input::Initial, .. }) => &["initial"],
        StepError::Data(FemError::NotFinite { input: Input::Force, .. }) => &["force"],
        StepError::Data(
            FemError::NotFinite { input: Input::Boundary(name) | Input::BoundaryScalar(name), .. }
            | FemError::Negative { boundary: name, .. }
            | FemError::Conditions { boundary: Some(name), .. },
        ) => &["boundaries", name],
        StepError::Data(FemError::InvalidCell(_)) => &["mesh"],
        StepError::Data(_) => &["boundaries"],
        _ => return error.into(),
    };
    file.fault(keys, &error).into()
}

/// Points into the formula that `keys` lead to, or into the definition that it uses.
pub(crate) fn locate_formula(source: Source<'_>, keys: &[&str], error: &FormulaError) -> Error {
    match &error.origin {
        Origin::Definition(name) if name == DENSITY => {
            source.fault_in_formula(&["density"], error.offset, error)
        }
        Origin::Definition(name) => source.fault_in_formula(&["define", name], error.offset, error),
        Origin::Formula(index) => {
            source.fault_in_formula(&[keys, &[&index.to_string()]].concat(), error.offset, error)
        }
    }
    .into()
}

/// The density's own name in formulas, since a case may use `density` for something else.
pub(crate) const DENSITY: &str = "_density";

/// For a value of the case that this version of the library does not know.
pub(crate) fn unsupported(value: &impl std::fmt::Debug) -> Error {
    Error::Input(format!("{value:?} needs a newer version of eev"))
}
