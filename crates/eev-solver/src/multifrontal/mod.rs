//! Nested-dissection multifrontal LU.
//!
//! The cliques are bisected recursively, and each unknown is eliminated at the lowest node of that tree
//! which holds all of its cliques. For a flow, each front is then a local Stokes problem with a given
//! velocity on its border, so pivoting inside the front's own block is enough and the whole layout can be
//! fixed before any number is known.
//!
//! A front `[A B; C D]` keeps the LU factors of A, the coupling X = A⁻¹B, and C. It hands its update
//! D − CX to its parent.

mod bisection;
mod dense;
mod dissection;
mod entries;
mod extend;
mod factor;
mod front_layout;
mod layout;
mod lone;
mod pivot;
mod solve;
mod storage;
mod tree;

use dense::Scalar;
use layout::Layout;
use storage::{Buffer, Pool};
use tree::{Multipliers, Tree};

use crate::{Block, LinearSolver, Matrix, SolverError, Structure, Work};

/// The nested-dissection multifrontal LU. The default has double-precision factors.
#[derive(Default)]
pub struct Multifrontal {
    multipliers: Multipliers,
    wish: Wish,
    factors: Option<Precision>,
}

#[derive(Clone, Copy, Default)]
enum Wish {
    #[default]
    Double,
    Single,
    /// The cheaper one, if this many solutions must be refined.
    Cheaper(usize),
}

enum Precision {
    Single(Factors<f32>),
    Double(Factors<f64>),
}

impl Multifrontal {
    /// Uses single-precision factors where that saves more than refining `columns` solutions costs, as in
    /// 3D. Its solutions need the refinement of a [`CheckedSolver`](crate::CheckedSolver).
    pub fn mixed_precision(columns: usize) -> Self {
        Self { wish: Wish::Cheaper(columns), ..Self::default() }
    }

    pub(crate) fn single_precision() -> Self {
        Self { wish: Wish::Single, ..Self::default() }
    }

    /// Eliminates each multiplier after all its neighbours. That costs several times the work, but every
    /// pivot block of a regular saddle-point system with a positive definite main block is then regular.
    pub fn cautious() -> Self {
        Self { multipliers: Multipliers::AfterAllNeighbours, ..Self::default() }
    }
}

/// Single precision halves the factorization, and needs about this many more solves.
const EXPECTED_REFINEMENTS: f64 = 2.0;

impl LinearSolver for Multifrontal {
    fn name(&self) -> &str {
        match (&self.factors, self.multipliers) {
            (Some(Precision::Single(_)), _) => "multifrontal LU, single precision with refinement",
            (_, Multipliers::AfterAllNeighbours) => "multifrontal LU, cautious order",
            _ => "multifrontal LU",
        }
    }

    fn analyse(&mut self, pattern: &Matrix, structure: &Structure) -> Result<(), SolverError> {
        self.release();
        let tree = Tree::new(pattern, structure, self.multipliers);
        let work = Work { flops: tree.flops(), fill: tree.fill(), ..Work::default() };
        let single = match self.wish {
            Wish::Double => false,
            Wish::Single => true,
            Wish::Cheaper(columns) => work.in_solves(pattern, columns) / 2.0 > EXPECTED_REFINEMENTS,
        };
        self.factors = Some(match single {
            true => Precision::Single(Factors::new(tree, pattern)?),
            false => Precision::Double(Factors::new(tree, pattern)?),
        });
        Ok(())
    }

    fn factor(&mut self, matrix: &Matrix) -> Result<(), SolverError> {
        // From inside the pool, the top fronts' many small forks need no wake-up each.
        rayon::scope(|_| match self.factors.as_mut().ok_or_else(SolverError::out_of_order)? {
            Precision::Single(factors) => factors.factor(matrix),
            Precision::Double(factors) => factors.factor(matrix),
        })
    }

    fn solve(&mut self, rhs: &Block, solution: &mut Block) -> Result<(), SolverError> {
        rayon::scope(|_| match self.factors.as_mut().ok_or_else(SolverError::out_of_order)? {
            Precision::Single(factors) => factors.solve(rhs, solution),
            Precision::Double(factors) => factors.solve(rhs, solution),
        })
    }

    fn work(&self) -> Work {
        match &self.factors {
            Some(Precision::Single(factors)) => factors.work(),
            Some(Precision::Double(factors)) => factors.work(),
            None => Work::default(),
        }
    }

    fn release(&mut self) {
        self.factors = None;
    }
}

struct Factors<T> {
    tree: Tree,
    layout: Layout,
    /// The fronts' blocks, in the order of the fronts.
    values: Buffer<T>,
    /// For each pivot, the column of its front that it was swapped with.
    swaps: Vec<u32>,
    /// The diagonal entries of the isolated unknowns.
    diagonal: Vec<f64>,
    factored: bool,
    updates: Pool<T>,
    solve_space: Buffer<T>,
}

impl<T: Scalar> Factors<T> {
    fn new(tree: Tree, pattern: &Matrix) -> Result<Self, SolverError> {
        Ok(Self {
            layout: Layout::new::<T>(&tree, pattern)?,
            values: Buffer::default(),
            swaps: vec![0; tree.coupled],
            diagonal: Vec::new(),
            factored: false,
            updates: Pool::default(),
            solve_space: Buffer::default(),
            tree,
        })
    }

    fn work(&self) -> Work {
        let largest_update =
            self.tree.fronts.iter().map(|front| front.border.len().pow(2)).max().unwrap_or(0);
        let live_updates = 2 + rayon::current_num_threads().min(8);
        Work {
            flops: self.tree.flops(),
            fill: self.tree.fill(),
            bytes: size_of::<T>() * (self.layout.length() + live_updates * largest_update)
                + 2 * size_of::<u32>() * self.layout.pattern_entries,
            single_precision: size_of::<T>() == size_of::<f32>(),
        }
    }
}
