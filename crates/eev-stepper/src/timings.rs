use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

/// A part of a time step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Extrapolations, means and the eddy viscosity.
    Ensemble,
    /// Assembly of the matrices.
    Matrix,
    /// Numeric factorization.
    Factor,
    /// Assembly of the right-hand sides.
    Load,
    /// Solves, with their residual checks and refinement.
    Solve,
    /// Energy, divergence and forces.
    Measure,
    /// Reductions among processes, with the wait for the slowest.
    Exchange,
}

impl Phase {
    /// Every phase.
    pub const ALL: &[Self] =
        &[Self::Ensemble, Self::Matrix, Self::Factor, Self::Load, Self::Solve, Self::Measure, Self::Exchange];
}

/// The seconds spent in each phase.
#[derive(Clone, Debug)]
pub struct Timings {
    seconds: [f64; Phase::ALL.len()],
    last: Instant,
}

impl Timings {
    pub(crate) fn new() -> Self {
        Self { seconds: Default::default(), last: Instant::now() }
    }

    /// The seconds spent in one phase.
    pub fn seconds(&self, phase: Phase) -> f64 {
        self.seconds[phase as usize]
    }

    /// The seconds spent in all phases.
    pub fn total(&self) -> f64 {
        self.seconds.iter().sum()
    }
}

/// The timings of the step under way, which every part of the stepper adds to.
pub(crate) struct Clock(Mutex<Timings>);

impl Clock {
    pub fn new() -> Self {
        Self(Mutex::new(Timings::new()))
    }

    pub fn restart(&self) {
        *self.timings() = Timings::new();
    }

    /// Charges the time since the last call to `phase`.
    pub fn charge(&self, phase: Phase) {
        let mut timings = self.timings();
        let start = std::mem::replace(&mut timings.last, Instant::now());
        timings.seconds[phase as usize] += (timings.last - start).as_secs_f64();
    }

    pub fn timings(&self) -> MutexGuard<'_, Timings> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
