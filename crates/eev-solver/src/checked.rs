use eev_dense::LANES;
use rayon::prelude::*;

use crate::residual::Residuals;
use crate::{Block, FaerLu, LinearSolver, Matrix, Multifrontal, SolverError, Structure, Work};

/// Refinement stops at this backward error, which is that of a good direct solve.
const TARGET: f64 = 2e-15;
/// Old or single-precision factors aim lower: what they leave is smooth, and weighs more than rounding noise.
const ROUGH_FACTORS_TARGET: f64 = 2e-16;
/// When refinement stalls above this, the solver has failed.
const TOLERANCE: f64 = 1e-13;
/// On larger systems faer's fill would turn a clear failure into a long wait, or exhaust the memory.
const MOST_FAER_ENTRIES: usize = 6_000_000;
const MOST_REFINEMENTS: usize = 12;

/// Solvers in order of preference, behind a residual check.
///
/// A solution is refined until its backward error is at rounding level. When that fails, the next solver
/// takes over for good, and when none is left the call fails: a poor solution is never returned.
pub struct CheckedSolver {
    structure: Structure,
    solvers: Vec<Box<dyn LinearSolver>>,
    active: usize,
    analysed: bool,
    /// Whether the factors are those of an earlier matrix.
    outdated: bool,
    residuals: Residuals,
    /// Whether residuals are worth keeping.
    expects_refinement: bool,
    residual: Block,
    correction: Block,
}

/// How a solve went.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SolveReport {
    /// The largest max_i |r_i| / (‖A_i‖₁ ‖x‖∞) of any column. Multipliers that dwarf the other unknowns enter
    /// ‖x‖∞ only as far as they weigh in the rows.
    pub backward_error: f64,
    /// The number of refinement steps.
    pub refinements: usize,
    /// Whether reused factors failed, so that the matrix was factored after all.
    pub refactored: bool,
}

impl CheckedSolver {
    /// Checks the given solvers. The first is used until it fails.
    pub fn new(structure: Structure, solvers: Vec<Box<dyn LinearSolver>>) -> Self {
        let (residual, correction) = Default::default();
        Self {
            structure,
            solvers,
            active: 0,
            analysed: false,
            outdated: false,
            residuals: Residuals::default(),
            expects_refinement: false,
            residual,
            correction,
        }
    }

    /// The fastest solver for `columns` right-hand sides a factorization, followed by ever safer ones.
    pub fn standard(structure: Structure, columns: usize) -> Self {
        Self::starting_with(Multifrontal::mixed_precision(columns), structure)
    }

    /// The same for [`Self::precondition`], which single precision serves unless it fails.
    pub fn for_preconditioning(structure: Structure) -> Self {
        Self::starting_with(Multifrontal::single_precision(), structure)
    }

    fn starting_with(first: Multifrontal, structure: Structure) -> Self {
        let mut solvers: Vec<Box<dyn LinearSolver>> =
            vec![Box::new(first), Box::new(Multifrontal::default()), Box::new(Multifrontal::cautious())];
        let entries: usize =
            (0..structure.clique_count()).map(|clique| structure.clique(clique).len().pow(2)).sum();
        if entries <= MOST_FAER_ENTRIES {
            solvers.push(Box::new(FaerLu::default()));
        }
        Self::new(structure, solvers)
    }

    /// The number of solvers that have been given up.
    pub fn fallbacks(&self) -> usize {
        self.active
    }

    /// Gives up the first `count` solvers, to continue a computation that had done so.
    pub fn skip(&mut self, count: usize) {
        while self.active < count && self.fall_back() {}
    }

    /// The solver in use.
    pub fn name(&self) -> &str {
        self.solvers.get(self.active).map_or("none", |solver| solver.name())
    }

    /// Analyses the pattern unless that is done, and tells what a factorization costs.
    pub fn analyse(&mut self, pattern: &Matrix) -> Result<Work, SolverError> {
        let size = self.structure.unknowns();
        if !pattern.is_csr() || pattern.shape() != (size, size) {
            return Err(SolverError::Other(format!("the matrix must be {size} × {size}, stored by rows")));
        }
        let solver = self.solvers.get_mut(self.active).ok_or(SolverError::Other("no solver".into()))?;
        if !self.analysed {
            solver.analyse(pattern, &self.structure)?;
            (self.analysed, self.residuals) = (true, Residuals::new(pattern, &self.structure));
        }
        Ok(solver.work())
    }

    /// Factors the matrix.
    pub fn factor(&mut self, matrix: &Matrix) -> Result<(), SolverError> {
        self.read(matrix)?;
        self.outdated = false;
        match self.solvers[self.active].factor(matrix) {
            Err(SolverError::Singular { .. } | SolverError::Other(_)) if self.fall_back() => {
                self.factor(matrix)
            }
            outcome => outcome,
        }
    }

    /// Takes a matrix close to the one last factored, and keeps the old factors for it.
    ///
    /// Solutions are as accurate as with its own, but need more refinements. When those converge too
    /// slowly, [`Self::solve`] factors the matrix after all.
    pub fn reuse(&mut self, matrix: &Matrix) -> Result<(), SolverError> {
        self.outdated = true;
        self.read(matrix)
    }

    fn read(&mut self, matrix: &Matrix) -> Result<(), SolverError> {
        self.analyse(matrix)?;
        self.residuals.read_norms(matrix);
        let norms = &self.residuals.row_norms;
        if let Some(row) = norms.iter().position(|&norm| norm == 0.0) {
            return Err(SolverError::Singular { unknown: Some(row) });
        }
        if norms.iter().any(|norm| !norm.is_finite()) {
            return Err(SolverError::Other("the matrix is not finite".into()));
        }
        Ok(())
    }

    /// Solves for every column of `rhs`. `matrix` is the one last given to `factor` or `reuse`.
    pub fn solve(
        &mut self,
        matrix: &Matrix,
        rhs: &Block,
        solution: &mut Block,
    ) -> Result<SolveReport, SolverError> {
        if !self.analysed || self.residuals.row_norms.len() != rhs.rows() {
            return Err(SolverError::out_of_order());
        }
        solution.reshape(rhs.rows(), rhs.columns());
        if rhs.lanes().is_empty() {
            return Ok(SolveReport::default());
        }
        let mut refactored = false;
        loop {
            let error = match self.refine(matrix, rhs, solution) {
                Ok(report) => return Ok(SolveReport { refactored, ..report }),
                Err(error) => error,
            };
            let is_finite = |column: usize| (0..rhs.rows()).all(|row| rhs.row(row)[column].is_finite());
            if let Some(column) = (0..rhs.columns()).find(|&column| !is_finite(column)) {
                return Err(SolverError::NotFinite { column });
            }
            refactored |= self.outdated;
            if !self.outdated && !self.fall_back() {
                return Err(error);
            }
            self.factor(matrix)?;
        }
    }

    /// Applies the factors once, with no check. It is for an iteration that checks its own residuals.
    pub fn precondition(&mut self, rhs: &Block, solution: &mut Block) -> Result<(), SolverError> {
        solution.reshape(rhs.rows(), rhs.columns());
        self.solvers.get_mut(self.active).ok_or_else(SolverError::out_of_order)?.solve(rhs, solution)
    }

    /// Fails if the factored matrix is singular.
    ///
    /// Rounding usually turns a zero pivot into a tiny one, and the huge solution that follows has a tiny
    /// backward error. But it cannot remove the part of a random right-hand side that lies outside the
    /// range, so the plain residual tells. This costs about one solve.
    pub fn ensure_regular(&mut self, matrix: &Matrix) -> Result<(), SolverError> {
        let scales = self.equilibrate(matrix);
        let rhs =
            Block::from_fn(matrix.rows(), LANES, |row, column| scales[row] * noise(row * LANES + column));
        let mut solution = Block::default();
        self.solve(matrix, &rhs, &mut solution).map_err(|error| match error {
            SolverError::Inaccurate { .. } => SolverError::Singular { unknown: None },
            other => other,
        })?;
        let mut residual = Block::default();
        self.residuals.backward_errors(matrix, &rhs, &solution, Some(&mut residual));
        let rows = 0..matrix.rows();
        let squares =
            |block: &Block, row: usize| block.row(row).iter().map(|value| value * value).sum::<f64>();
        let left: f64 = rows.clone().map(|row| squares(&residual, row) / scales[row].powi(2)).sum();
        // Each null vector leaves an expected square of LANES / 3, whatever the size of the system.
        if left < 0.05 {
            return Ok(());
        }
        let size = |row: &usize| squares(&solution, *row) * scales[*row].powi(2);
        Err(SolverError::Singular { unknown: rows.max_by(|a, b| size(a).total_cmp(&size(b))) })
    }

    /// Scales s for which the entries a_ij / (s_i s_j) are of order one.
    fn equilibrate(&self, matrix: &Matrix) -> Vec<f64> {
        let diagonal: Vec<f64> = (0..matrix.rows())
            .map(|row| matrix.get(row, row).map_or(0.0, |value| value.abs().sqrt()))
            .collect();
        let scale = |(row, entries): (usize, sprs::CsVecViewI<'_, f64, u32>)| {
            if diagonal[row] > 0.0 {
                return diagonal[row];
            }
            let scaled = entries.iter().filter(|&(column, _)| diagonal[column] > 0.0);
            let largest = scaled.map(|(column, value)| value.abs() / diagonal[column]).fold(0.0, f64::max);
            if largest > 0.0 { largest } else { 1.0 }
        };
        matrix.outer_iterator().enumerate().map(scale).collect()
    }

    fn refine(
        &mut self,
        matrix: &Matrix,
        rhs: &Block,
        solution: &mut Block,
    ) -> Result<SolveReport, SolverError> {
        let solver = &mut self.solvers[self.active];
        solver.solve(rhs, solution)?;
        let target =
            if self.outdated || solver.work().single_precision { ROUGH_FACTORS_TARGET } else { TARGET };
        let tolerance = if self.outdated { TARGET } else { TOLERANCE };
        let (mut previous, mut refinements) = (f64::INFINITY, 0);
        loop {
            let residual = self.expects_refinement.then_some(&mut self.residual);
            let errors = self.residuals.backward_errors(matrix, rhs, solution, residual);
            let (column, backward_error) =
                errors.into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
            let rate = backward_error / previous;
            let reachable = backward_error * rate.powi((MOST_REFINEMENTS - refinements) as i32);
            let stalled =
                !(0.0..0.25).contains(&rate) || reachable > tolerance || refinements == MOST_REFINEMENTS;
            if backward_error <= target || (stalled && backward_error <= tolerance) {
                return Ok(SolveReport { backward_error, refinements, refactored: false });
            } else if stalled {
                return Err(SolverError::Inaccurate { column, backward_error });
            }
            if !std::mem::replace(&mut self.expects_refinement, true) {
                continue;
            }
            self.correction.reshape(rhs.rows(), rhs.columns());
            solver.solve(&self.residual, &mut self.correction)?;
            let pairs = solution.lanes_mut().par_iter_mut().zip(self.correction.lanes());
            pairs.with_min_len(4096).for_each(|(value, &correction)| *value += correction);
            (previous, refinements) = (backward_error, refinements + 1);
        }
    }

    fn fall_back(&mut self) -> bool {
        let possible = self.active + 1 < self.solvers.len();
        if possible {
            self.solvers[self.active].release();
            (self.active, self.analysed) = (self.active + 1, false);
        }
        possible
    }
}

/// A fixed pseudo-random number in (−1, 1), by the SplitMix64 finalizer.
fn noise(index: usize) -> f64 {
    let mut bits = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits ^ (bits >> 31)) as i64 as f64 / i64::MAX as f64
}
