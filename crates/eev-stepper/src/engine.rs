//! The kinds of linear solver.

use eev_iterative::Levels;

/// From the safest to the lightest. Checkpoints hold their numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Engine {
    Direct,
    Multigrid,
    Sweeps,
}

impl Engine {
    pub fn from_number(number: usize) -> Self {
        [Self::Direct, Self::Multigrid, Self::Sweeps][number.min(2)]
    }

    pub fn levels(self) -> Levels {
        if self == Self::Sweeps { Levels::One } else { Levels::Many }
    }
}
