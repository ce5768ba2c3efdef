//! When old factors are made anew.
//!
//! They are kept until the solves that their age may have cost add up to a factorization. The decision rests
//! on counts over the whole ensemble, so it is the same in every run and on any number of processes.

/// No step of an iteration takes fewer solves than this, so new factors could not save any.
const FEWEST_SOLVES: f64 = 2.0;
/// This share of the solves beyond those is put down to age, even while their number does not grow.
const SUSPICION: f64 = 0.1;

#[derive(Clone, Copy, Default)]
pub(super) struct Ageing {
    /// The solves that the factors may still waste.
    pub credit: f64,
    /// The solves of a step with fresh factors.
    pub fresh: f64,
}

impl Ageing {
    /// For new factors, which have cost as much as this many solves.
    pub fn new(cost: f64) -> Self {
        Self { credit: cost, fresh: f64::MAX }
    }

    pub fn is_due(self) -> bool {
        self.credit <= 0.0
    }

    /// Charges a step with this many solves for each member.
    pub fn charge(&mut self, solves: f64) {
        self.credit -= (solves - self.fresh).max(0.0);
    }

    /// The same for factors that only precondition, and so may need many solves even when they are fresh.
    pub fn charge_iteration(&mut self, solves: f64) {
        self.fresh = self.fresh.min(solves);
        self.charge(solves);
        self.credit -= SUSPICION * (solves - FEWEST_SOLVES).max(0.0);
    }
}
