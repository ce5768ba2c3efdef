//! Direct solvers for sparse saddle-point systems with many right-hand sides.
//!
//! [`Multifrontal`] is the fast one, and [`FaerLu`] is an independent second opinion. [`CheckedSolver`]
//! wraps any [`LinearSolver`]s: it measures every residual, refines, and falls back to the next solver.
//!
//! ```
//! use eev_solver::{Block, CheckedSolver, Matrix, Structure};
//!
//! // [2 1; 1 0] x = [4, 1]
//! let matrix = Matrix::new((2, 2), vec![0, 2, 3], vec![0, 1, 0], vec![2.0, 1.0, 1.0]);
//! let mut structure = Structure::new(2);
//! structure.add_clique([0, 1], [0.0; 3]);
//! structure.mark_multiplier(1);
//!
//! let mut solver = CheckedSolver::standard(structure, 1);
//! let mut solution = Block::default();
//! solver.factor(&matrix)?;
//! solver.solve(&matrix, &Block::from_fn(2, 1, |row, _| [4.0, 1.0][row]), &mut solution)?;
//! assert_eq!([solution.row(0)[0], solution.row(1)[0]], [1.0, 2.0]);
//! # Ok::<(), eev_solver::SolverError>(())
//! ```

mod checked;
mod faer_lu;
mod multifrontal;
mod residual;
mod structure;

pub use checked::{CheckedSolver, SolveReport};
pub use eev_dense::Block;
pub use faer_lu::FaerLu;
pub use multifrontal::Multifrontal;
pub use structure::Structure;

/// A square matrix in compressed sparse rows.
pub type Matrix = sprs::CsMatI<f64, u32, usize>;

/// A solver for a sequence of systems that share one sparsity pattern.
pub trait LinearSolver: Send {
    /// A name for messages.
    fn name(&self) -> &str;

    /// Prepares for matrices with the pattern of `pattern`, whose values mean nothing yet.
    fn analyse(&mut self, pattern: &Matrix, structure: &Structure) -> Result<(), SolverError>;

    /// Factors a matrix with the analysed pattern.
    fn factor(&mut self, matrix: &Matrix) -> Result<(), SolverError>;

    /// Solves for every column of `rhs` with the last factorization. `solution` has the shape of `rhs`.
    fn solve(&mut self, rhs: &Block, solution: &mut Block) -> Result<(), SolverError>;

    /// What one factorization costs, if the analysis tells.
    fn work(&self) -> Work {
        Work::default()
    }

    /// Frees what can be freed. The solver is analysed again before any further use.
    fn release(&mut self) {}
}

/// The cost of one factorization.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Work {
    /// Floating-point operations.
    pub flops: f64,
    /// Entries of the factors.
    pub fill: usize,
    /// Memory for the factors and the work space, roughly.
    pub bytes: usize,
    /// Whether the factors are in single precision.
    pub single_precision: bool,
}

impl Work {
    /// About how many checked solves for `columns` right-hand sides take as long as the factorization.
    pub fn in_solves(&self, matrix: &Matrix, columns: usize) -> f64 {
        /// Narrower blocks than this are no faster.
        const NARROWEST_SOLVE: usize = 24;
        /// Solves are bound by memory, and run at about half the rate of a factorization.
        const SLOWNESS: f64 = 2.0;
        let solve = 2.0 * (self.fill + 4 * matrix.nnz()) as f64 * columns.max(NARROWEST_SOLVE) as f64;
        self.flops / (SLOWNESS * solve)
    }
}

/// Why a system was not solved.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SolverError {
    /// The matrix has no inverse, or none that double precision can represent.
    #[error("the linear system is singular to working precision")]
    Singular {
        /// An unknown that the equations leave undetermined, if one was found.
        unknown: Option<usize>,
    },
    /// No solver reached a small residual.
    #[error("the linear solve left a backward error of {backward_error:.1e}")]
    Inaccurate {
        /// The column with the largest error.
        column: usize,
        /// That column's error.
        backward_error: f64,
    },
    /// A right-hand side holds NaN or an infinity.
    #[error("right-hand side {column} is not finite")]
    NotFinite {
        /// The first such column.
        column: usize,
    },
    /// The factors do not fit in memory.
    #[error("the factorization ran out of memory")]
    OutOfMemory,
    /// Wrong use of a solver, or a failure of one from another crate.
    #[error("{0}")]
    Other(String),
}

impl SolverError {
    fn out_of_order() -> Self {
        Self::Other("the solver must analyse, factor and solve in that order, with one pattern".into())
    }
}
