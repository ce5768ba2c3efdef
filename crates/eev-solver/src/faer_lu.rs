use faer::Mat;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};

use crate::{Block, LinearSolver, Matrix, SolverError, Structure};

/// faer's sparse LU with partial pivoting over whole columns.
///
/// It assumes nothing about the matrix, but orders for the pattern of AᵀA, which fills badly on
/// saddle-point systems. It serves as a cross-check and as the last fallback.
#[derive(Default)]
pub struct FaerLu {
    analysis: Option<Analysis>,
    factors: Option<Lu<usize, f64>>,
}

/// Compressed rows read as compressed columns, so all of this describes the transpose.
struct Analysis {
    pattern: SymbolicSparseColMat<usize>,
    sources: Vec<usize>,
    symbolic: SymbolicLu<usize>,
}

impl LinearSolver for FaerLu {
    fn name(&self) -> &str {
        "faer's sparse LU"
    }

    fn analyse(&mut self, pattern: &Matrix, structure: &Structure) -> Result<(), SolverError> {
        let (mut starts, mut indices, mut sources) = (vec![0], Vec::new(), Vec::new());
        for row in 0..pattern.rows() {
            for entry in pattern.indptr().outer_inds_sz(row) {
                let column = pattern.indices()[entry] as usize;
                if row == column || !(structure.is_isolated(row) || structure.is_isolated(column)) {
                    indices.push(column);
                    sources.push(entry);
                }
            }
            starts.push(indices.len());
        }
        let pattern =
            SymbolicSparseColMat::new_checked(pattern.cols(), pattern.rows(), starts, None, indices);
        let symbolic = SymbolicLu::try_new(pattern.as_ref()).map_err(|_| SolverError::OutOfMemory)?;
        *self = Self { analysis: Some(Analysis { pattern, sources, symbolic }), factors: None };
        Ok(())
    }

    fn factor(&mut self, matrix: &Matrix) -> Result<(), SolverError> {
        let analysis = self.analysis.as_ref().ok_or_else(SolverError::out_of_order)?;
        self.factors = None;
        let values: Vec<f64> = analysis.sources.iter().map(|&entry| matrix.data()[entry]).collect();
        let transpose = SparseColMatRef::new(analysis.pattern.as_ref(), &values);
        let factors = Lu::try_new_with_symbolic(analysis.symbolic.clone(), transpose);
        self.factors = Some(factors.map_err(|error| match error {
            LuError::SymbolicSingular { .. } => SolverError::Singular { unknown: None },
            LuError::Generic(_) => SolverError::OutOfMemory,
        })?);
        Ok(())
    }

    fn solve(&mut self, rhs: &Block, solution: &mut Block) -> Result<(), SolverError> {
        let factors = self.factors.as_ref().ok_or_else(SolverError::out_of_order)?;
        let mut values = Mat::from_fn(rhs.rows(), rhs.columns(), |row, column| rhs.row(row)[column]);
        factors.solve_transpose_in_place(&mut values);
        *solution = Block::from_fn(rhs.rows(), rhs.columns(), |row, column| values[(row, column)]);
        Ok(())
    }

    fn release(&mut self) {
        *self = Self::default();
    }
}
