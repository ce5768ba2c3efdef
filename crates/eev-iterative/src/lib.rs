//! Approximate inverses of a flow's matrix, whose cost and memory grow only like the mesh.
//!
//! A [`Preconditioner`] is prepared for a [`Linearized`] flow, and applied to all members at once. The
//! built-in one is a block factorization in single precision, with sixteen members as SIMD lanes. Its results
//! do not depend on the number of threads.

mod block;
mod krylov;
mod levels;
mod linearized;
mod momentum;
mod multigrid;
mod nodes;
mod scalars;
mod schur;
mod sparse;

#[doc(hidden)]
pub use block::block_preconditioner;
use eev_solver::{Block, SolverError};
#[doc(hidden)]
pub use krylov::Gmres;
#[doc(hidden)]
pub use levels::Levels;
pub use linearized::Linearized;
#[doc(hidden)]
pub use linearized::{structure, structure_of};
#[doc(hidden)]
pub use scalars::ScalarFactors;
#[doc(hidden)]
pub use schur::pressure_work;

/// An approximate inverse of the matrix that members share. It decides the cost, and has no part in the answer.
pub trait Preconditioner: Send {
    /// A name for messages.
    fn name(&self) -> &str;

    /// Prepares for a new matrix. A run resumes exactly if the outcome does not depend on earlier ones.
    fn prepare(&mut self, flow: &Linearized<'_>) -> Result<(), SolverError>;

    /// Roughly solves with [`Linearized::matrix`] for each column of `residual`. `update` has the same shape.
    fn apply(&mut self, residual: &Block, update: &mut Block) -> Result<(), SolverError>;

    /// Roughly the memory that it holds once it is at work, in bytes.
    fn bytes(&self) -> usize {
        0
    }
}
