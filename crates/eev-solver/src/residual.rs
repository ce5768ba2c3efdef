//! Residuals and backward errors of a block of solutions.

use std::sync::OnceLock;

use eev_dense::{LANES, Lanes, prefetch_at, vectorized};
use rayon::prelude::*;

use crate::{Block, Matrix, Structure};

const ROWS_PER_TASK: usize = 256;
/// Rows with the same columns, such as those of one mesh node, share their loads of the solution.
const MOST_TWINS: usize = 4;

/// What the check needs to know of a matrix.
#[derive(Default)]
pub(crate) struct Residuals {
    /// The 1-norm of each row.
    pub row_norms: Vec<f64>,
    /// Whether a row has the columns of the one before it.
    is_twin: Vec<bool>,
    is_multiplier: Vec<bool>,
    /// ρ, which few matrices need.
    multiplier_share: OnceLock<f64>,
}

impl Residuals {
    pub fn new(pattern: &Matrix, structure: &Structure) -> Self {
        let columns = |row: usize| &pattern.indices()[pattern.indptr().outer_inds_sz(row)];
        let is_twin = |row: usize| row > 0 && columns(row) == columns(row - 1);
        Self {
            is_twin: (0..pattern.rows()).into_par_iter().map(is_twin).collect(),
            is_multiplier: (0..pattern.rows()).map(|row| structure.is_multiplier(row)).collect(),
            ..Self::default()
        }
    }

    pub fn read_norms(&mut self, matrix: &Matrix) {
        let (starts, entries) = (matrix.indptr().into_raw_storage(), matrix.data());
        self.multiplier_share.take();
        self.row_norms.resize(matrix.rows(), 0.0);
        self.row_norms.par_chunks_mut(ROWS_PER_TASK).enumerate().for_each(|(task, norms)| {
            vectorized(
                #[inline(always)]
                || {
                    for (norm, ends) in norms.iter_mut().zip(starts[task * ROWS_PER_TASK..].windows(2)) {
                        let (groups, rest) = entries[ends[0]..ends[1]].as_chunks::<LANES>();
                        let mut sums = Lanes::ZERO;
                        for &group in groups {
                            sums += Lanes::new(group).map(f64::abs);
                        }
                        *norm = rest.iter().fold(sums.sum(), |sum, value| sum + value.abs());
                    }
                },
            );
        });
    }

    /// Each column's backward error, max_i |r_i| / (‖A_i‖₁ s_i) with r = b − Ax. It keeps r only on request,
    /// since most solves need no refinement.
    ///
    /// A large grad-div term could hide errors in two ways. It swells the momentum rows, so each row is
    /// measured against its own norm. And it swells the pressure, so s_i is ‖x‖∞ only in the multipliers'
    /// rows. In the others it is max(‖u‖∞, ρ‖p‖∞), where ρ is the largest share of p in their norms.
    pub fn backward_errors(
        &self,
        matrix: &Matrix,
        rhs: &Block,
        solution: &Block,
        residual: Option<&mut Block>,
    ) -> Vec<f64> {
        let width = rhs.width();
        let mut kept = residual.into_iter().flat_map(|residual| {
            residual.reshape(rhs.rows(), rhs.columns());
            residual.lanes_mut().chunks_mut(ROWS_PER_TASK * width)
        });
        let tasks: Vec<_> = (0..rhs.rows()).step_by(ROWS_PER_TASK).map(|row| (row, kept.next())).collect();
        let system = System { residuals: self, matrix, rhs, solution };
        let of_task = |(row, mut kept): (usize, Option<&mut [Lanes]>)| {
            let mut largest = vec![Largest::ZERO; width];
            for first in (0..width).step_by(3) {
                let (kept, largest) = (kept.as_deref_mut(), &mut largest[first..]);
                match width - first {
                    1 => system.strip::<1>(row, first, kept, largest),
                    2 => system.strip::<2>(row, first, kept, largest),
                    _ => system.strip::<3>(row, first, kept, largest),
                }
            }
            largest
        };
        let largest = tasks.into_par_iter().map(of_task).reduce(
            || vec![Largest::ZERO; width],
            |a, b| a.iter().zip(b).map(|(a, b)| a.merged(b)).collect(),
        );
        let of_column = |column: usize| {
            let Largest { errors, sizes } = largest[column / LANES];
            let [errors, [main, multipliers]] =
                [errors, sizes].map(|kinds| kinds.map(|lanes| lanes[column % LANES]));
            if !(errors[0] + errors[1] + main + multipliers).is_finite() {
                return f64::INFINITY;
            }
            let share = if multipliers > main { self.multiplier_share(matrix) } else { 1.0 };
            let relative = |error: f64, size: f64| if error < f64::MIN_POSITIVE { 0.0 } else { error / size };
            relative(errors[0], main.max(share * multipliers)).max(relative(errors[1], main.max(multipliers)))
        };
        (0..rhs.columns()).map(of_column).collect()
    }

    fn multiplier_share(&self, matrix: &Matrix) -> f64 {
        let starts = matrix.indptr().into_raw_storage();
        let of_row = |row: usize| {
            let entries = starts[row]..starts[row + 1];
            let pairs = matrix.indices()[entries.clone()].iter().zip(&matrix.data()[entries]);
            let shares = pairs.filter(|&(&column, _)| self.is_multiplier[column as usize]);
            shares.map(|(_, entry)| entry.abs()).sum::<f64>() / self.row_norms[row]
        };
        // The first of some twins stands for them all.
        let leads = |row: usize| !self.is_twin[row] || self.is_multiplier[row - 1];
        let rows = (0..matrix.rows()).into_par_iter().filter(|&row| !self.is_multiplier[row] && leads(row));
        *self.multiplier_share.get_or_init(|| rows.map(of_row).reduce(|| 0.0, f64::max))
    }
}

/// The largest |r_i| / ‖A_i‖₁ and |x_i| of eight columns: over the main unknowns, and over the multipliers.
#[derive(Clone, Copy)]
struct Largest {
    errors: [Lanes; 2],
    sizes: [Lanes; 2],
}

impl Largest {
    const ZERO: Self = Self { errors: [Lanes::ZERO; 2], sizes: [Lanes::ZERO; 2] };

    fn merged(self, other: Self) -> Self {
        Self {
            errors: [0, 1].map(|kind| self.errors[kind].max_abs(other.errors[kind])),
            sizes: [0, 1].map(|kind| self.sizes[kind].max_abs(other.sizes[kind])),
        }
    }
}

struct System<'a> {
    residuals: &'a Residuals,
    matrix: &'a Matrix,
    rhs: &'a Block,
    solution: &'a Block,
}

impl System<'_> {
    /// One task's rows in `WIDTH` lanes from `first` on.
    fn strip<const WIDTH: usize>(
        &self,
        first_row: usize,
        first: usize,
        mut kept: Option<&mut [Lanes]>,
        largest: &mut [Largest],
    ) {
        let (width, end) = (self.rhs.width(), self.rhs.rows().min(first_row + ROWS_PER_TASK));
        vectorized(
            #[inline(always)]
            || {
                let (mut row, mut residuals) = (first_row, [[Lanes::ZERO; WIDTH]; MOST_TWINS]);
                while row < end {
                    let later = &self.residuals.is_twin[row + 1..end.min(row + MOST_TWINS)];
                    let count = 1 + later.iter().take_while(|&&is_twin| is_twin).count();
                    match count {
                        1 => self.twins::<1, WIDTH>(row, first, &mut residuals),
                        2 => self.twins::<2, WIDTH>(row, first, &mut residuals),
                        3 => self.twins::<3, WIDTH>(row, first, &mut residuals),
                        _ => self.twins::<MOST_TWINS, WIDTH>(row, first, &mut residuals),
                    }
                    for (row, residual) in (row..).zip(&residuals[..count]) {
                        let scale = 1.0 / self.residuals.row_norms[row];
                        let values = &self.solution.row_lanes(row)[first..][..WIDTH];
                        let kind = usize::from(self.residuals.is_multiplier[row]);
                        for (lane, Largest { errors, sizes }) in largest[..WIDTH].iter_mut().enumerate() {
                            errors[kind] = errors[kind].max_abs(residual[lane] * scale);
                            sizes[kind] = sizes[kind].max_abs(values[lane]);
                        }
                        if let Some(kept) = &mut kept {
                            kept[(row - first_row) * width + first..][..WIDTH].copy_from_slice(residual);
                        }
                    }
                    row += count;
                }
            },
        );
    }

    #[inline(always)]
    fn twins<const ROWS: usize, const WIDTH: usize>(
        &self,
        row: usize,
        first: usize,
        residuals: &mut [[Lanes; WIDTH]; MOST_TWINS],
    ) {
        const ROWS_AHEAD: usize = 12;
        const ENTRIES_AHEAD: usize = 1024;
        let (width, solution) = (self.rhs.width(), &self.solution.lanes()[first..]);
        let starts = self.matrix.indptr().into_raw_storage();
        let (start, columns) = (starts[row], &self.matrix.indices()[starts[row]..starts[row + 1]]);
        prefetch_at(self.rhs.lanes(), (row + ROWS_AHEAD) * width + first, ROWS * WIDTH);
        prefetch_at(solution, (row + 6 * ROWS_AHEAD) * width, ROWS * WIDTH);
        let ahead = start + ENTRIES_AHEAD;
        let (mut sums, mut entries) = ([[Lanes::ZERO; WIDTH]; ROWS], [&[][..]; ROWS]);
        for twin in 0..ROWS {
            sums[twin].copy_from_slice(&self.rhs.row_lanes(row + twin)[first..][..WIDTH]);
            entries[twin] = &self.matrix.data()[start + twin * columns.len()..][..columns.len()];
        }
        for (index, &column) in columns.iter().enumerate() {
            prefetch_at(self.matrix.data(), ahead + ROWS * index, 1);
            prefetch_at(self.matrix.indices(), ahead + ROWS * index, 1);
            let values = &solution[column as usize * width..][..WIDTH];
            for twin in 0..ROWS {
                for lane in 0..WIDTH {
                    sums[twin][lane] = sums[twin][lane].plus_multiple(values[lane], -entries[twin][index]);
                }
            }
        }
        residuals[..ROWS].copy_from_slice(&sums);
    }
}
