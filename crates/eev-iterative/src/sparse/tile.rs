//! The entries between two nodes.

use std::array::from_fn;

pub(crate) type Tile<const R: usize, const C: usize> = [[f32; C]; R];

pub(crate) fn identity<const D: usize>(factor: f32) -> Tile<D, D> {
    from_fn(|i| from_fn(|j| if i == j { factor } else { 0.0 }))
}

/// The mean of the diagonal.
#[inline(always)]
pub(crate) fn mean<const D: usize>(tile: &Tile<D, D>) -> f32 {
    (0..D).map(|i| tile[i][i]).sum::<f32>() / D as f32
}

#[inline(always)]
pub(crate) fn add<const R: usize, const C: usize>(sum: &mut Tile<R, C>, factor: f32, tile: &Tile<R, C>) {
    sum.as_flattened_mut()
        .iter_mut()
        .zip(tile.as_flattened())
        .for_each(|(sum, entry)| *sum += factor * entry);
}

#[inline(always)]
pub(crate) fn times<const D: usize>(left: &Tile<D, D>, right: &Tile<D, D>) -> Tile<D, D> {
    let mut product = [[0.0; D]; D];
    for i in 0..D {
        for k in 0..D {
            for j in 0..D {
                product[i][j] += left[i][k] * right[k][j];
            }
        }
    }
    product
}

#[inline(always)]
pub(crate) fn subtract_product<const D: usize>(
    target: &mut Tile<D, D>,
    left: &Tile<D, D>,
    right: &Tile<D, D>,
) {
    let (mut rest, right) = (*target, *right);
    for k in 0..D {
        for i in 0..D {
            for j in 0..D {
                rest[i][j] = (-left[i][k]).mul_add(right[k][j], rest[i][j]);
            }
        }
    }
    *target = rest;
}

/// The inverse by Gauss–Jordan elimination, if each pivot exceeds its entry of `least`.
pub(crate) fn inverse<const D: usize>(tile: &Tile<D, D>, least: [f32; D]) -> Option<Tile<D, D>> {
    let mut rows = tile.map(|row| row.map(f64::from));
    for k in 0..D {
        let pivot = Some(std::mem::replace(&mut rows[k][k], 1.0)).filter(|&pivot| pivot > least[k].into())?;
        rows[k] = rows[k].map(|entry| entry / pivot);
        for i in (0..D).filter(|&i| i != k) {
            let factor = std::mem::take(&mut rows[i][k]);
            rows[i] = from_fn(|j| rows[i][j] - factor * rows[k][j]);
        }
    }
    Some(rows.map(|row| row.map(|entry| entry as f32)))
}
