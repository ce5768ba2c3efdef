//! A regular grid, and convolution on it.

use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::Covariance;
use crate::{StochasticError, ensure};

const NODES: f64 = 32768.0;

#[derive(Clone, Debug)]
pub(super) struct Grid {
    origin: [f64; 3],
    /// Zero along an axis that the domain does not extend along.
    steps: [f64; 3],
    counts: [usize; 3],
}

impl Grid {
    pub fn around(points: impl Iterator<Item = [f64; 3]> + Clone) -> Result<Self, StochasticError> {
        let origin = [0, 1, 2].map(|axis| points.clone().map(|point| point[axis]).fold(f64::MAX, f64::min));
        let extents =
            [0, 1, 2].map(|axis| points.clone().map(|point| point[axis] - origin[axis]).fold(0.0, f64::max));
        let longest = extents.into_iter().fold(0.0, f64::max);
        ensure(longest > 0.0, || "the domain is a single point".into())?;
        let counts = |spacing: f64| extents.map(|extent| (extent / spacing - 1e-9).ceil() as usize + 1);
        let mut spacing = longest / 4096.0;
        while counts(spacing).iter().product::<usize>() as f64 > NODES {
            spacing *= 1.02;
        }
        let counts = counts(spacing);
        let steps = [0, 1, 2]
            .map(|axis| if counts[axis] > 1 { extents[axis] / (counts[axis] - 1) as f64 } else { 0.0 });
        Ok(Self { origin, steps, counts })
    }

    pub fn nodes(&self) -> usize {
        self.counts.iter().product()
    }

    pub fn spacing(&self) -> f64 {
        self.steps.into_iter().fold(0.0, f64::max)
    }

    /// Where a node lies in the unit cube.
    pub fn relative_position(&self, node: usize) -> [f64; 3] {
        let index = unravel(node, self.counts);
        [0, 1, 2].map(|axis| index[axis] as f64 / (self.counts[axis] - 1).max(1) as f64)
    }

    /// The nodes around a point, with the weights of multilinear interpolation.
    pub fn stencil(&self, point: [f64; 3]) -> impl Iterator<Item = (usize, f64)> {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let cells = self.counts[axis] - 1;
            let position = if cells > 0 {
                ((point[axis] - self.origin[axis]) / self.steps[axis]).clamp(0.0, cells as f64)
            } else {
                0.0
            };
            let below = (position as usize).min(cells.saturating_sub(1));
            [(below, 1.0 - (position - below as f64)), (below + 1, position - below as f64)]
        });
        let corner = move |bits: usize| {
            let (x, y, z) = (x[bits & 1], y[bits >> 1 & 1], z[bits >> 2]);
            (ravel([x.0, y.0, z.0], self.counts), x.1 * y.1 * z.1)
        };
        (0..8).map(corner).filter(|&(_, weight)| weight != 0.0)
    }
}

fn ravel([i, j, k]: [usize; 3], counts: [usize; 3]) -> usize {
    (k * counts[1] + j) * counts[0] + i
}

fn unravel(node: usize, counts: [usize; 3]) -> [usize; 3] {
    [node % counts[0], node / counts[0] % counts[1], node / (counts[0] * counts[1])]
}

/// The covariance matrix of a grid's nodes, embedded in a circulant one of twice the size along each axis.
pub(super) struct Convolution {
    sizes: [usize; 3],
    transforms: [Arc<dyn Fft<f64>>; 3],
    /// Where each node lies in the larger grid.
    places: Vec<usize>,
    spectrum: Vec<f64>,
}

impl Convolution {
    pub fn new(grid: &Grid, covariance: Covariance) -> Self {
        let is_smooth = |&size: &usize| ((1usize << 14) * 81 * 25).is_multiple_of(size);
        let sizes = grid.counts.map(|count| (2 * count - 1..).find(is_smooth).unwrap_or(2 * count));
        let mut planner = FftPlanner::new();
        let places = (0..grid.nodes()).map(|node| ravel(unravel(node, grid.counts), sizes)).collect();
        let mut convolution = Self {
            sizes,
            transforms: sizes.map(|size| planner.plan_fft_forward(size)),
            places,
            spectrum: Vec::new(),
        };

        let distance = |index: [usize; 3]| {
            (0..3).map(|axis| (index[axis] as f64 * grid.steps[axis]).powi(2)).sum::<f64>().sqrt()
        };
        let kernel: Vec<f64> =
            (0..grid.nodes()).map(|node| covariance.at(distance(unravel(node, grid.counts)))).collect();
        let total: usize = sizes.iter().product();
        let wrapped = |place: usize| {
            let index = unravel(place, sizes);
            let offset =
                [0, 1, 2].map(|axis| index[axis].min(sizes[axis] - index[axis]).min(grid.counts[axis] - 1));
            Complex64::from(kernel[ravel(offset, grid.counts)] / total as f64)
        };
        convolution.spectrum =
            convolution.transform((0..total).map(wrapped).collect()).iter().map(|value| value.re).collect();
        convolution
    }

    /// Multiplies the real and the imaginary part, which are two vectors, by the covariance matrix.
    pub fn apply(&self, values: impl Iterator<Item = Complex64>) -> Vec<Complex64> {
        let mut padded = vec![Complex64::ZERO; self.spectrum.len()];
        self.places.iter().zip(values).for_each(|(&place, value)| padded[place] = value);
        let mut padded = self.transform(padded);
        // The inverse transform is the forward one between two conjugations.
        padded.iter_mut().zip(&self.spectrum).for_each(|(value, factor)| *value = value.conj() * factor);
        let padded = self.transform(padded);
        self.places.iter().map(|&place| padded[place].conj()).collect()
    }

    /// Each pass transforms the fastest axis and makes it the slowest.
    fn transform(&self, mut values: Vec<Complex64>) -> Vec<Complex64> {
        let mut turned = values.clone();
        for (transform, size) in self.transforms.iter().zip(self.sizes).filter(|&(_, size)| size > 1) {
            transform.process(&mut values);
            let lines = values.len() / size;
            for (block, chunk) in values.chunks(8 * size).enumerate() {
                for index in 0..size {
                    let targets = turned[index * lines + 8 * block..].iter_mut();
                    targets
                        .zip(chunk[index..].iter().step_by(size))
                        .for_each(|(target, value)| *target = *value);
                }
            }
            std::mem::swap(&mut values, &mut turned);
        }
        values
    }
}
