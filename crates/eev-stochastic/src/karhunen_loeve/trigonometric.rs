//! The paper's modes: a constant, and then Π sin(ikx) and Π cos(ikx) for i = 1, 2, …

use eev_dense::{LANES, Lanes, vectorized};

/// The coordinates of this many lanes of points are transposed at a time.
const GROUPS: usize = 4;

#[derive(Clone, Debug)]
pub(super) struct Trigonometric {
    pub dimension: usize,
    /// k
    pub wavenumber: f64,
    pub amplitudes: Vec<f64>,
}

impl Trigonometric {
    /// A viscosity needs its modes at every point in every step, so the points serve as SIMD lanes.
    pub fn evaluate(&self, points: &[[f64; 3]], values: &mut [f64]) {
        let terms = self.amplitudes.len();
        for (points, values) in points.chunks(GROUPS * LANES).zip(values.chunks_mut(GROUPS * LANES * terms)) {
            let mut angles = [[Lanes::ZERO; 3]; GROUPS];
            for (index, point) in points.iter().enumerate() {
                (0..3).for_each(|axis| {
                    angles[index / LANES][axis][index % LANES] = self.wavenumber * point[axis]
                });
            }
            vectorized(
                #[inline(always)]
                || {
                    for (angles, values) in angles.iter().zip(values.chunks_mut(LANES * terms)) {
                        self.evaluate_lanes(&angles[..self.dimension], values);
                    }
                },
            );
        }
    }

    #[inline(always)]
    fn evaluate_lanes(&self, angles: &[Lanes], values: &mut [f64]) {
        let terms = self.amplitudes.len();
        let mut write = |term: usize, mode: Lanes| {
            if let Some(&amplitude) = self.amplitudes.get(term) {
                let mode = mode * amplitude;
                values[term..]
                    .iter_mut()
                    .step_by(terms)
                    .zip(mode.iter())
                    .for_each(|(value, &mode)| *value = mode);
            }
        };
        let mut first = [[Lanes::ZERO; 2]; 3];
        for (first, angle) in first.iter_mut().zip(angles) {
            *first = [angle.sin(), angle.cos()];
        }
        let mut harmonics = first;
        write(0, Lanes::splat(1.0));
        for term in (1..terms).step_by(2) {
            let (mut sines, mut cosines) = (Lanes::splat(1.0), Lanes::splat(1.0));
            for ([sin, cos], turn) in harmonics[..angles.len()].iter_mut().zip(&first) {
                (sines, cosines) = (sines * *sin, cosines * *cos);
                // Each harmonic is the previous one turned by the first.
                (*sin, *cos) = (*sin * turn[1] + *cos * turn[0], *cos * turn[1] - *sin * turn[0]);
            }
            write(term, sines);
            write(term + 1, cosines);
        }
    }
}
