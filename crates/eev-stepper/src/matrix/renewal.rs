//! When factors that only precondition are made anew.
//!
//! They are kept until the solves that their age may have cost add up to a factorization. The decision rests
//! on counts over the whole ensemble, so it is the same in every run and on any number of processes.

/// No step takes fewer solves than this, so new factors could not save any.
const FEWEST_SOLVES: f64 = 2.0;
/// This share of the solves beyond those is put down to age, even while their number does not grow.
const SUSPICION: f64 = 0.1;

#[derive(Clone, Copy, Default)]
pub(super) struct Renewal {
    /// The solves that the factors may still waste.
    pub credit: f64,
    /// The fewest solves that a step has taken with them.
    pub fewest: f64,
}

impl Renewal {
    /// For new factors, which have cost as much as this many solves.
    pub fn new(cost: f64) -> Self {
        Self { credit: cost, fewest: f64::MAX }
    }

    pub fn is_due(self) -> bool {
        self.credit <= 0.0
    }

    /// Learns from a step with this many solves for each member.
    pub fn note(&mut self, solves: f64) {
        self.fewest = self.fewest.min(solves);
        self.credit -= solves - self.fewest + SUSPICION * (solves - FEWEST_SOLVES).max(0.0);
    }
}
