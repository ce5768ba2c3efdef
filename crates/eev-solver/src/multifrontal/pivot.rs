//! The LU factorization of a front's pivot block, and solves with it.
//!
//! Columns are swapped, since rows are contiguous: A Pᵀ = L U, where U has a unit diagonal and the
//! diagonal of L is stored inverted.

use eev_dense::{Extent, LANES, Lanes, Update, vectorized};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::{MatMut, Par};

use super::dense::{Scalar, product};

/// Larger blocks go to faer's recursive LU.
const SMALL_BLOCK: usize = 64;
/// Triangles of up to this many rows are solved by substitution, larger ones by halving.
const SMALL_TRIANGLE: usize = 8;

/// Factors the block in place, or returns the index of a zero pivot.
pub(super) fn factor<T: Scalar>(
    (block, stride): (&mut [T], usize),
    swaps: &mut [u32],
    threads: usize,
) -> Result<(), usize> {
    if swaps.len() <= SMALL_BLOCK {
        factor_small(block, stride, swaps);
    } else {
        factor_large(block, stride, swaps, threads);
    }
    let is_usable = |inverse: f64| inverse.is_finite() && inverse != 0.0;
    (0..swaps.len()).find(|&k| !is_usable(block[k * stride + k].widen())).map_or(Ok(()), Err)
}

fn factor_small<T: Scalar>(block: &mut [T], stride: usize, swaps: &mut [u32]) {
    let size = swaps.len();
    vectorized(
        #[inline(always)]
        || {
            // The finished row of U, zero up to the diagonal so that whole vectors can be subtracted.
            let mut upper = [Lanes::splat(T::narrow(0.0)); SMALL_BLOCK / LANES];
            for k in 0..size {
                let row = &block[k * stride..][..size];
                let (mut column, mut largest) = (k, row[k].widen().abs());
                for (other, value) in row.iter().enumerate().skip(k + 1) {
                    if value.widen().abs() > largest {
                        (column, largest) = (other, value.widen().abs());
                    }
                }
                swaps[k] = column as u32;
                if column != k {
                    block.chunks_exact_mut(stride).for_each(|row| row.swap(k, column));
                }
                let (row, below) = block[k * stride..].split_at_mut(stride);
                let inverse = T::narrow(1.0) / row[k];
                row[k] = inverse;
                let (zero, places) =
                    (T::narrow(0.0), Lanes::new([0., 1., 2., 3., 4., 5., 6., 7.]).map(T::narrow));
                let lines = (k + 1) / LANES..size.div_ceil(LANES);
                for line in lines.clone() {
                    let (values, places) =
                        (&mut Lanes::view(row)[line], places + T::narrow((line * LANES) as f64 - k as f64));
                    upper[line] = (*values * inverse)
                        .zip(places, |value, place| if place > zero { value } else { zero });
                    *values = values.zip(places, |value, place| if place > zero { zero } else { value })
                        + upper[line];
                }
                for line in lines {
                    for row in Lanes::view(below).chunks_exact_mut(stride / LANES) {
                        row[line] = row[line].plus_multiple(-upper[line], row[k / LANES][k % LANES]);
                    }
                }
            }
        },
    );
}

fn factor_large<T: Scalar>(block: &mut [T], stride: usize, swaps: &mut [u32], threads: usize) {
    let size = swaps.len();
    let parallelism = if threads > 1 && size > 256 { Par::rayon(threads) } else { Par::Seq };
    let (mut order, mut inverse) = (vec![0u32; size], vec![0u32; size]);
    let mut memory =
        MemBuffer::new(lu_in_place_scratch::<u32, T>(size, size, parallelism, Default::default()));
    let transpose = MatMut::from_column_major_slice_with_stride_mut(block, size, size, stride);
    lu_in_place(
        transpose,
        &mut order,
        &mut inverse,
        parallelism,
        MemStack::new(&mut memory),
        Default::default(),
    );

    let (mut column_at, mut place_of): (Vec<usize>, Vec<usize>) = (0..size).map(|k| (k, k)).unzip();
    for k in 0..size {
        let place = place_of[order[k] as usize];
        swaps[k] = place as u32;
        place_of[column_at[k]] = place;
        column_at.swap(k, place);
        block[k * stride + k] = T::narrow(1.0) / block[k * stride + k];
    }
}

/// Replaces the rows of `values` by A⁻¹ times them.
pub(super) fn solve<T: Scalar>(factors: (&[T], usize), swaps: &[u32], (values, width): (&mut [T], usize)) {
    if values.is_empty() {
        return;
    }
    solve_triangle::<T, true>(factors, swaps.len(), values, width);
    solve_triangle::<T, false>(factors, swaps.len(), values, width);
    for (row, &other) in swaps.iter().enumerate().rev().filter(|&(row, &other)| row != other as usize) {
        let (before, after) = values.split_at_mut(other as usize * width);
        before[row * width..][..width].swap_with_slice(&mut after[..width]);
    }
}

fn solve_triangle<T: Scalar, const LOWER: bool>(
    factors: (&[T], usize),
    size: usize,
    values: &mut [T],
    width: usize,
) {
    let (entries, stride) = factors;
    if size <= SMALL_TRIANGLE {
        return match size {
            1 => substitute::<T, LOWER, 1>(factors, values, width),
            2 => substitute::<T, LOWER, 2>(factors, values, width),
            3 => substitute::<T, LOWER, 3>(factors, values, width),
            4 => substitute::<T, LOWER, 4>(factors, values, width),
            5 => substitute::<T, LOWER, 5>(factors, values, width),
            6 => substitute::<T, LOWER, 6>(factors, values, width),
            7 => substitute::<T, LOWER, 7>(factors, values, width),
            _ => substitute::<T, LOWER, 8>(factors, values, width),
        };
    }
    let half = (size / 2).next_multiple_of(SMALL_TRIANGLE);
    let (top, bottom) = values.split_at_mut(half * width);
    let corner = (&entries[half * stride + half..], stride);
    if LOWER {
        solve_triangle::<T, LOWER>(factors, half, top, width);
        let extent = Extent { rows: size - half, columns: width, depth: half };
        product((bottom, width), Update::Subtract, (&entries[half * stride..], stride), (top, width), extent);
        solve_triangle::<T, LOWER>(corner, size - half, bottom, width);
    } else {
        solve_triangle::<T, LOWER>(corner, size - half, bottom, width);
        let extent = Extent { rows: half, columns: width, depth: size - half };
        product((top, width), Update::Subtract, (&entries[half..], stride), (bottom, width), extent);
        solve_triangle::<T, LOWER>(factors, half, top, width);
    }
}

/// Substitution on eight columns at a time, held in registers.
#[inline(never)]
fn substitute<T: Scalar, const LOWER: bool, const SIZE: usize>(
    (entries, stride): (&[T], usize),
    values: &mut [T],
    width: usize,
) {
    vectorized(
        #[inline(always)]
        || {
            let mut triangle = [[T::narrow(0.0); SIZE]; SIZE];
            for i in 0..SIZE {
                triangle[i].copy_from_slice(&entries[i * stride..][..SIZE]);
            }
            let (values, lines) = (Lanes::view(values), width / LANES);
            for line in 0..lines {
                let mut rows = [Lanes::splat(T::narrow(0.0)); SIZE];
                for step in 0..SIZE {
                    let i = if LOWER { step } else { SIZE - 1 - step };
                    let mut row = values[i * lines + line];
                    for earlier in 0..step {
                        let k = if LOWER { earlier } else { SIZE - 1 - earlier };
                        row = row.plus_multiple(-rows[k], triangle[i][k]);
                    }
                    if LOWER {
                        row = row * triangle[i][i];
                    }
                    (rows[i], values[i * lines + line]) = (row, row);
                }
            }
        },
    );
}
