//! Products of row-major blocks, from a few rows to thousands.

use eev_dense::{Extent, Real, Update, multiply};
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

pub(super) trait Scalar: Real + faer::traits::RealField {}
impl Scalar for f32 {}
impl Scalar for f64 {}

/// From these sizes on, faer's packing pays for itself.
const PACKED_DEPTH: usize = 384;
const PACKED_SIDE: usize = 256;
/// The least work for a task of its own, in multiplications.
const TASK_PRODUCTS: usize = 1 << 21;

/// Like [`multiply`], for any size and on all threads.
pub(super) fn product<T: Scalar>(
    (target, target_stride): (&mut [T], usize),
    update: Update,
    (left, left_stride): (&[T], usize),
    right: (&[T], usize),
    extent: Extent,
) {
    let Extent { rows, columns, depth } = extent;
    if depth >= PACKED_DEPTH && rows.min(columns) >= PACKED_SIDE {
        packed_product(
            // faer 0.24's row-major constructor for mutable views swaps the strides.
            MatMut::from_column_major_slice_with_stride_mut(target, columns, rows, target_stride)
                .transpose_mut(),
            update,
            MatRef::from_row_major_slice_with_stride(left, rows, depth, left_stride),
            MatRef::from_row_major_slice_with_stride(right.0, depth, columns, right.1),
        );
    } else if rows * columns * depth < 2 * TASK_PRODUCTS {
        multiply((target, target_stride), update, (left, left_stride), right, extent);
    } else {
        let height = (TASK_PRODUCTS / (columns * depth) + 1).next_multiple_of(48);
        let tasks = target.par_chunks_mut(height * target_stride).take(rows.div_ceil(height));
        tasks.enumerate().for_each(|(task, target)| {
            let left = (&left[task * height * left_stride..], left_stride);
            let extent = Extent { rows: height.min(rows - task * height), ..extent };
            multiply((target, target_stride), update, left, right, extent);
        });
    }
}

/// Tiles for rayon rather than faer's own threading, whose spinning workers cannot be nested.
fn packed_product<T: Scalar>(
    target: MatMut<'_, T>,
    update: Update,
    left: MatRef<'_, T>,
    right: MatRef<'_, T>,
) {
    let (rows, columns) = target.shape();
    let largest_side = if rayon::current_num_threads() > 4 { 384 } else { 1024 };
    if rows.max(columns) <= largest_side {
        let accumulate = if update == Update::Subtract { Accum::Add } else { Accum::Replace };
        let sign = T::narrow(if update == Update::Set { 1.0 } else { -1.0 });
        faer::linalg::matmul::matmul(target, accumulate, left, right, sign, Par::Seq);
    } else if rows >= columns {
        let half = (rows / 2).next_multiple_of(48);
        let (target, left) = (target.split_at_row_mut(half), left.split_at_row(half));
        rayon::join(
            || packed_product(target.0, update, left.0, right),
            || packed_product(target.1, update, left.1, right),
        );
    } else {
        let half = (columns / 2).next_multiple_of(48);
        let (target, right) = (target.split_at_col_mut(half), right.split_at_col(half));
        rayon::join(
            || packed_product(target.0, update, left, right.0),
            || packed_product(target.1, update, left, right.1),
        );
    }
}
