//! The four ways in which an ensemble is advanced, and all that the rest of the stepper asks about their differences.

use crate::{Adaptive, Model, Options};

/// A model on a timeline.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Regime {
    /// The paper's scheme, whose steps are fixed.
    Paper,
    /// These three are those of `NavierStokes`.
    Fixed,
    Adaptive(Adaptive),
    Steady,
}

/// The share of a run's steps that make new factors, with those of its start.
const RENEWALS: f64 = 0.06;
/// The solves that a steady iteration makes with each matrix.
const STEADY_DEPTH: f64 = 12.0;

impl Options {
    pub(crate) fn regime(&self) -> Regime {
        match (self.model, self.adaptive) {
            _ if self.is_steady() => Regime::Steady,
            (_, Some(adaptive)) => Regime::Adaptive(adaptive),
            (Model::EnsembleEddyViscosity, None) => Regime::Paper,
            (Model::NavierStokes, None) => Regime::Fixed,
        }
    }
}

impl Regime {
    /// Whether the shared matrix is the equations' own, and no preconditioner. Its entries are then needed with any
    /// solver, the viscosities in a group must be close, and no member's coefficients are stored.
    pub fn solves_exactly(self) -> bool {
        self == Self::Paper
    }

    /// Whether a flow may blow up unnoticed. One that has converged to a steady state, or whose error is under
    /// control, has not.
    pub fn may_run_away(self) -> bool {
        matches!(self, Self::Paper | Self::Fixed)
    }

    /// Whether shock capturing goes by the rates that the earlier steps let expect. Their noise at a front would be
    /// an error that no adaptive step is short enough for.
    pub fn expects_rates(self) -> bool {
        self == Self::Fixed
    }

    /// The levels that an attempt holds until it is accepted.
    pub fn trial_levels(self) -> usize {
        usize::from(matches!(self, Self::Adaptive(_)))
    }

    /// The step to expect. One that chooses itself follows the flow from cell to cell, which takes the time `passage`.
    pub fn typical_step(self, step: f64, passage: impl FnOnce() -> f64) -> f64 {
        if let Self::Adaptive(_) = self { step.min(passage()) } else { step }
    }

    /// The solves and the factorizations of a step with the direct solver, where an iteration would take `solves`.
    pub fn direct_work(self, solves: f64) -> [f64; 2] {
        match self {
            Self::Paper => [7.0, 0.2],
            Self::Fixed | Self::Adaptive(_) => [solves, RENEWALS],
            Self::Steady => [solves, solves / STEADY_DEPTH],
        }
    }

    /// The same with the iterative solver, for so many groups: how many times those `iterations`, and the preparations.
    pub fn iterative_work(self, iterations: f64, groups: usize) -> [f64; 2] {
        match self {
            Self::Paper => [6.0, 1.0],
            Self::Fixed | Self::Adaptive(_) => [1.0, if groups == 1 { RENEWALS } else { 1.0 }],
            Self::Steady => [1.0, iterations / STEADY_DEPTH],
        }
    }
}
