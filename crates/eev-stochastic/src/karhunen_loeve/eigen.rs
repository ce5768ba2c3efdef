//! The leading eigenpairs of M^½ C M^½, for a covariance C and masses M on a grid.
//!
//! A restarted block Krylov method needs only products with C, and finds the multiple eigenvalues that
//! symmetric domains have.

use faer::{Mat, MatRef, Side};
use rand_chacha::ChaCha12Rng;
use rand_chacha::rand_core::SeedableRng;
use rustfft::num_complex::Complex64;

use super::Covariance;
use super::grid::{Convolution, Grid};
use crate::StochasticError;
use crate::samples::open_unit;

const SPARE_VECTORS: usize = 8;
const KRYLOV_BLOCKS: usize = 4;
const MOST_RESTARTS: usize = 60;

/// The eigenvalues, and √λ φ of all terms for one node after the other.
pub(super) fn leading_modes(
    grid: &Grid,
    covariance: Covariance,
    masses: &[f64],
    terms: usize,
) -> Result<(Vec<f64>, Vec<f64>), StochasticError> {
    let (convolution, nodes) = (Convolution::new(grid, covariance), grid.nodes());
    let roots: Vec<f64> = masses.iter().map(|mass| mass.sqrt()).collect();
    let convolve =
        |vectors: MatRef<'_, f64>| {
            let last = vectors.ncols() - 1;
            let pair = |first: usize| {
                let entry = |node: usize| {
                    Complex64::new(vectors[(node, first)], vectors[(node, last.min(first + 1))]) * roots[node]
                };
                convolution.apply((0..nodes).map(entry))
            };
            let pairs: Vec<_> = (0..=last).step_by(2).map(pair).collect();
            Mat::from_fn(nodes, last + 1, |node, k| {
                if k % 2 == 0 { pairs[k / 2][node].re } else { pairs[k / 2][node].im }
            })
        };
    let operator = |vectors: MatRef<'_, f64>| {
        let product = convolve(vectors);
        Mat::from_fn(nodes, vectors.ncols(), |node, k| product[(node, k)] * roots[node])
    };

    let (mut eigenvalues, mut vectors) = block_krylov(operator, nodes, terms)?;
    let mut first = 0;
    for cluster in eigenvalues.chunk_by(|a, b| a - b <= 1e-6 * a.abs()).map(<[f64]>::len) {
        align(&mut vectors, first, cluster, |node, k| roots[node] * probe(grid.relative_position(node), k));
        first += cluster;
    }
    let negligible = 1e-13 * eigenvalues[0];
    eigenvalues.truncate(terms);
    eigenvalues.iter_mut().filter(|value| **value < negligible).for_each(|value| *value = 0.0);

    // One more product gives the modes at every node, also where there is no mass.
    let extended = convolve(vectors.subcols(0, terms));
    let mode = |node: usize, k: usize| {
        if eigenvalues[k] > 0.0 { extended[(node, k)] / eigenvalues[k].sqrt() } else { 0.0 }
    };
    let modes = (0..nodes * terms).map(|entry| mode(entry / terms, entry % terms)).collect();
    Ok((eigenvalues, modes))
}

fn block_krylov(
    operator: impl Fn(MatRef<'_, f64>) -> Mat<f64>,
    size: usize,
    wanted: usize,
) -> Result<(Vec<f64>, Mat<f64>), StochasticError> {
    let (width, mut random) = (wanted + SPARE_VECTORS, ChaCha12Rng::from_seed([0; 32]));
    let mut vectors = Mat::from_fn(size, width, |_, _| open_unit(&mut random) - 0.5);
    let (mut basis, mut images) =
        (Mat::zeros(size, KRYLOV_BLOCKS * width), Mat::zeros(size, KRYLOV_BLOCKS * width));
    for _ in 0..MOST_RESTARTS {
        for block in 0..KRYLOV_BLOCKS {
            // Twice, since the Krylov vectors of a smooth kernel are dependent to rounding.
            for _ in 0..2 {
                let earlier = basis.subcols(0, block * width);
                vectors = (&vectors - earlier * (earlier.transpose() * &vectors)).qr().compute_thin_Q();
            }
            basis.subcols_mut(block * width, width).copy_from(&vectors);
            vectors = operator(vectors.as_ref());
            images.subcols_mut(block * width, width).copy_from(&vectors);
        }
        // The dense solver's tolerances are made for entries near 1.
        let projected = basis.transpose() * &images;
        let largest = projected.norm_max();
        let Ok(eigen) = (projected / largest).self_adjoint_eigen(Side::Lower) else { break };
        let leading = eigen.U().reverse_cols().subcols(0, width);
        let values: Vec<f64> =
            eigen.S().column_vector().iter().rev().take(width).map(|value| value * largest).collect();
        vectors = &basis * leading;
        let products = &images * leading;
        let residual = |k: usize| (products.col(k) - vectors.col(k) * values[k]).norm_l2();
        if (0..wanted).all(|k| residual(k) <= 1e-9 * values[k] + 1e-13 * values[0]) {
            return Ok((values, vectors));
        }
    }
    Err(StochasticError(
        "the covariance's eigenvalues lie too close together; use a longer correlation length".into(),
    ))
}

/// Smooth functions without any symmetry, by which modes are told apart.
fn probe([x, y, z]: [f64; 3], index: usize) -> f64 {
    let angle = 1.3 * index as f64 + 0.4;
    (2.0 * (angle.cos() * x + angle.sin() * y) + (2.3 * angle).cos() * z).exp()
}

/// Turns some vectors within their span, until the k-th has a positive product with the k-th probe and none
/// with the earlier ones.
fn align(vectors: &mut Mat<f64>, first: usize, count: usize, probe: impl Fn(usize, usize) -> f64) {
    let span = vectors.subcols(first, count);
    let factors = (span.transpose() * Mat::from_fn(span.nrows(), count, probe)).qr();
    let rotation = factors.compute_Q();
    let turned = span * Mat::from_fn(count, count, |i, k| rotation[(i, k)] * factors.R()[(k, k)].signum());
    vectors.subcols_mut(first, count).copy_from(&turned);
}
