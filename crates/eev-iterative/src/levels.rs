//! The choice that the blocks of the preconditioner share.

/// Whether the velocities get coarse levels, which they need once a step reaches across many cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Levels {
    /// Only the incomplete factors are stored.
    One,
    /// The matrix is stored beside them, and the pressure is improved by an iteration of its own.
    Many,
}
