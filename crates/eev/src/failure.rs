//! An error with what a program needs to act on it.

use eev_fem::FemError;
use eev_io::IoError;
use eev_stepper::StepError;

use crate::Error;

/// An [`Error`] with its kind, its members and its time.
#[derive(Debug, thiserror::Error)]
#[error("{error}")]
#[non_exhaustive]
pub struct Failure {
    /// The cause in words.
    pub error: Error,
    /// What went wrong.
    pub kind: FailureKind,
    /// The members that it blames, if any, numbered as in `samples.csv`.
    pub members: Vec<usize>,
    /// The time at which it showed, or else the last that the run reached. There is none for a steady flow, or
    /// for a fault that belongs to no time.
    pub time: Option<f64>,
}

/// What went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureKind {
    /// The case, or a file that it names, is at fault.
    Input,
    /// A member has blown up.
    Diverged,
    /// No solution of a member's step was found.
    NotConverged,
    /// Even the shortest steps miss the tolerance.
    Tolerance,
    /// No steady flow was found.
    NoSteadyFlow,
    /// The linear system is singular, or no solver could solve it.
    Solver,
    /// The run was asked to stop.
    Interrupted,
    /// A result could not be written.
    Output,
    /// Another process of the team failed, and has the cause.
    Elsewhere,
    /// None of these.
    Other,
}

impl Failure {
    pub(crate) fn new(kind: FailureKind, message: String, time: Option<f64>) -> Self {
        Self { error: Error::Failed(message), kind, members: Vec::new(), time }
    }

    /// `error` is the cause as the user should read it.
    pub(crate) fn of_step(mut cause: StepError, error: Error) -> Self {
        let members = cause.members_mut().to_vec();
        let mut failure = Self { members, ..error.into() };
        (failure.kind, failure.time) = match cause {
            StepError::Diverged { time, .. } => (FailureKind::Diverged, Some(time)),
            StepError::NotConverged { time, .. } => (FailureKind::NotConverged, Some(time)),
            StepError::Tolerance { time, .. } => (FailureKind::Tolerance, Some(time)),
            StepError::NoSteadyFlow { .. } => (FailureKind::NoSteadyFlow, None),
            StepError::IterationFailed { time } => (FailureKind::Solver, Some(time)),
            StepError::Singular { .. } | StepError::Solver(_) => (FailureKind::Solver, None),
            StepError::Interrupted => (FailureKind::Interrupted, None),
            StepError::Data(
                FemError::NotFinite { time, .. }
                | FemError::NetFlux { time, .. }
                | FemError::Negative { time, .. }
                | FemError::ScalarData { time, .. },
            ) => (FailureKind::Input, Some(time)),
            _ => (failure.kind, None),
        };
        failure
    }

    /// Adds to the message of a run that failed. That of a faulty input ends with its place in the case.
    pub(crate) fn append(&mut self, text: &str) {
        if let Error::Failed(message) = &mut self.error {
            message.push_str(text);
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Input(_) => FailureKind::Input,
            Error::Failed(_) => FailureKind::Other,
            Error::Elsewhere => FailureKind::Elsewhere,
        };
        Self { error, kind, members: Vec::new(), time: None }
    }
}

impl From<IoError> for Failure {
    fn from(error: IoError) -> Self {
        match error {
            IoError::Output { .. } => Self::new(FailureKind::Output, error.to_string(), None),
            other => Error::from(other).into(),
        }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        failure.error
    }
}
