//! A matrix product without packing, for operands that fit in cache.

use bytemuck::Zeroable;
use pulp::{Simd, WithSimd};

use crate::{Real, prefetch_at};

/// How a product enters its target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    /// C = AB
    Set,
    /// C = −AB
    SetNegative,
    /// C = C − AB
    Subtract,
}

/// The sizes of a product.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// Rows of the target.
    pub rows: usize,
    /// Columns of the target: a multiple of [`Real::LINE`].
    pub columns: usize,
    /// The length of the sums.
    pub depth: usize,
}

/// Updates `target` with `left · right`. Each pair is a row-major matrix and its row stride.
///
/// # Panics
/// If a slice is too short, or if the columns or the strides of `target` and `right` are no multiple of
/// [`Real::LINE`].
#[inline]
pub fn multiply<T: Real>(
    target: (&mut [T], usize),
    update: Update,
    left: (&[T], usize),
    right: (&[T], usize),
    extent: Extent,
) {
    assert!((extent.columns | target.1 | right.1).is_multiple_of(T::LINE), "rows must be padded");
    T::run(Product { target, update, left, right, extent });
}

pub struct Product<'a, T> {
    target: (&'a mut [T], usize),
    update: Update,
    left: (&'a [T], usize),
    right: (&'a [T], usize),
    extent: Extent,
}

/// Rows of the left factor that stay in cache while the strips of the right factor pass.
const ROW_BLOCK: usize = 48;
/// The most cache lines in a row of a narrow product.
const NARROW: usize = 3;

impl<T: Real> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let vectors = self.extent.columns / lanes::<T, S>();
        let mut first = 0;
        while first < self.extent.rows {
            let rows = (first, self.extent.rows.min(first + ROW_BLOCK));
            let mut column = 0;
            while column < vectors {
                column += match vectors - column {
                    1 => self.strip::<S, 1>(simd, rows, column),
                    2 | 4 => self.strip::<S, 2>(simd, rows, column),
                    _ => self.strip::<S, 3>(simd, rows, column),
                };
            }
            first = rows.1;
        }
    }
}

#[inline(always)]
fn lanes<T: Real, S: Simd>() -> usize {
    size_of::<T::Vector<S>>() / size_of::<T>()
}

impl<T: Real> Product<'_, T> {
    #[inline(always)]
    fn strip<S: Simd, const WIDTH: usize>(&mut self, simd: S, rows: (usize, usize), column: usize) -> usize {
        let (mut row, end) = rows;
        while row < end {
            row += match end - row {
                8 | 11.. if S::REGISTER_COUNT >= 32 => self.tile::<S, 8, WIDTH>(simd, row, column),
                7 if S::REGISTER_COUNT >= 32 => self.tile::<S, 7, WIDTH>(simd, row, column),
                6 if S::REGISTER_COUNT >= 32 => self.tile::<S, 6, WIDTH>(simd, row, column),
                5.. if S::REGISTER_COUNT >= 32 => self.tile::<S, 5, WIDTH>(simd, row, column),
                4.. => self.tile::<S, 4, WIDTH>(simd, row, column),
                3 => self.tile::<S, 3, WIDTH>(simd, row, column),
                2 => self.tile::<S, 2, WIDTH>(simd, row, column),
                _ => self.tile::<S, 1, WIDTH>(simd, row, column),
            };
        }
        WIDTH
    }

    /// One tile of the target, summed in registers.
    #[inline(always)]
    fn tile<S: Simd, const HEIGHT: usize, const WIDTH: usize>(
        &mut self,
        simd: S,
        row: usize,
        column: usize,
    ) -> usize {
        let lanes = lanes::<T, S>();
        let ((left, left_stride), (right, right_stride), depth) = (self.left, self.right, self.extent.depth);
        let mut sums = [[T::Vector::<S>::zeroed(); WIDTH]; HEIGHT];
        let mut rows: [&[T]; HEIGHT] = [&[]; HEIGHT];
        for i in 0..HEIGHT {
            rows[i] = &left[(row + i) * left_stride..][..depth];
        }
        macro_rules! accumulate {
            ($k:ident) => {
                let factors: &[T::Vector<S>] =
                    bytemuck::cast_slice(&right[$k * right_stride + column * lanes..][..WIDTH * lanes]);
                for i in 0..HEIGHT {
                    let entry = T::splat(simd, rows[i][$k]);
                    for j in 0..WIDTH {
                        sums[i][j] = T::mul_add(simd, entry, factors[j], sums[i][j]);
                    }
                }
            };
        }
        // A narrow product reads its left factor once, from memory, so each tile fetches the next one's rows.
        if HEIGHT.is_multiple_of(4)
            && self.extent.columns <= NARROW * T::LINE
            && column == 0
            && depth >= 32
            && row + HEIGHT < self.extent.rows
        {
            for k in 0..depth {
                prefetch_at(left, (row + HEIGHT + k % HEIGHT) * left_stride + k, 1);
                accumulate!(k);
            }
        } else {
            for k in 0..depth {
                accumulate!(k);
            }
        }

        let sign = T::splat(simd, T::narrow(if self.update == Update::Set { 1.0 } else { -1.0 }));
        let keep = self.update == Update::Subtract;
        for i in 0..HEIGHT {
            let start = (row + i) * self.target.1 + column * lanes;
            let target: &mut [T::Vector<S>] =
                bytemuck::cast_slice_mut(&mut self.target.0[start..][..WIDTH * lanes]);
            for j in 0..WIDTH {
                let old = if keep { target[j] } else { Zeroable::zeroed() };
                target[j] = T::mul_add(simd, sign, sums[i][j], old);
            }
        }
        HEIGHT
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Small whole numbers make every sum exact, whatever its order and precision.
    fn check<T: Real + std::fmt::Debug>(run: impl Fn(Product<'_, T>)) {
        let numbers = |n: usize| (0..n).map(|i| T::narrow((i * 7 % 11) as f64 - 5.0)).collect::<Vec<_>>();
        for (rows, lines, depth) in [
            (1, 1, 1),
            (2, 2, 3),
            (11, 1, 4),
            (14, 4, 9),
            (63, 5, 2),
            (9, 3, 0),
            (10, 3, 7),
            (8, 2, 30),
            (21, 3, 40),
        ] {
            for (update, keep, sign) in
                [(Update::Set, 0.0, 1.0), (Update::SetNegative, 0.0, -1.0), (Update::Subtract, 1.0, -1.0)]
            {
                let (columns, stride) = (lines * T::LINE, (lines + 1) * T::LINE);
                let (a, b, old) = (numbers(64 * 64), numbers(depth * stride), numbers(rows * stride));
                let mut c = old.clone();
                let left = (&a[..], 64);
                let extent = Extent { rows, columns, depth };
                run(Product { target: (&mut c, stride), update, left, right: (&b, stride), extent });
                for (at, value) in c.iter().enumerate() {
                    let (i, j) = (at / stride, at % stride);
                    let entry = |k: usize| a[i * 64 + k];
                    let sum: f64 = (0..depth).map(|k| (entry(k) * b[k * stride + j]).widen()).sum();
                    let old = old[at].widen();
                    assert_eq!(value.widen(), if j < columns { keep * old + sign * sum } else { old });
                }
            }
        }
    }

    #[test]
    fn every_instruction_set_gives_the_exact_product() {
        check::<f64>(|product| pulp::Arch::new().dispatch(product));
        check::<f32>(|product| pulp::Arch::new().dispatch(product));
        check::<f64>(|product| product.with_simd(pulp::Scalar));
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V3::try_new() {
            check::<f64>(|product| Simd::vectorize(simd, product));
        }
    }
}
