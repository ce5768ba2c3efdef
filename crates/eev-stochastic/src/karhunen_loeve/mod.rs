//! Random fields as Σ √λₖ φₖ(x) yₖ, with uncorrelated variables yₖ of unit variance.

mod covariance;
mod eigen;
mod grid;
mod trigonometric;

use std::f64::consts::PI;

pub use covariance::Covariance;
use grid::Grid;
use trigonometric::Trigonometric;

use crate::{MOST_VARIABLES, StochasticError, ensure};

/// The modes √λₖ φₖ of a random field with unit variance.
#[derive(Clone, Debug)]
pub struct KarhunenLoeve {
    eigenvalues: Vec<f64>,
    captured_variance: f64,
    modes: Modes,
}

#[derive(Clone, Debug)]
enum Modes {
    Trigonometric(Trigonometric),
    /// All modes at each node of the grid.
    Tabulated(Grid, Vec<f64>),
}

/// The most terms of a numerical expansion.
const MOST_NUMERICAL_TERMS: usize = 200;

impl KarhunenLoeve {
    /// The expansion of the paper, with correlation length ℓ on a domain of width L (2 in the paper).
    ///
    /// The first mode is the constant (√π ℓ / 2)^½. Then come sᵢ Π sin(iπx/L) and sᵢ Π cos(iπx/L) for
    /// i = 1, 2, …, with sᵢ = (√π ℓ)^½ exp(−(iπℓ)²/8) and the product over the first `dimension` axes.
    pub fn trigonometric(
        length: f64,
        extent: f64,
        dimension: usize,
        terms: usize,
    ) -> Result<Self, StochasticError> {
        ensure_terms(terms, MOST_VARIABLES)?;
        // In these modes the correlation length is a pure number, and only the extent has a unit.
        let valid = (1e-6..1e100).contains(&length)
            && (1e-100..1e100).contains(&extent)
            && (1..=3).contains(&dimension);
        ensure(valid, || {
            "the correlation length must be at least 1e-6 and the extent positive, in one to three dimensions"
                .into()
        })?;
        let eigenvalue = |term: usize| match term.div_ceil(2) {
            0 => PI.sqrt() * length / 2.0,
            i => PI.sqrt() * length * libm::exp(-(i as f64 * PI * length).powi(2) / 4.0),
        };
        // A sine and its cosine share one eigenvalue's worth of variance.
        let variance = |term: usize| eigenvalue(term) / if term == 0 { 1.0 } else { 2.0 };
        let total: f64 = (0..terms + (10.0 / length) as usize).map(variance).sum();
        let captured_variance = (0..terms).map(variance).sum::<f64>() / total;
        Ok(Self {
            eigenvalues: (0..terms).map(eigenvalue).collect(),
            captured_variance,
            modes: Modes::Trigonometric(Trigonometric {
                dimension,
                wavenumber: PI / extent,
                amplitudes: (0..terms).map(|term| eigenvalue(term).sqrt()).collect(),
            }),
        })
    }

    /// The leading eigenfunctions of a covariance on any domain, given by quadrature points and weights.
    ///
    /// The weights are moved to a regular grid of about 32,000 nodes over the points' bounding box, where
    /// the covariance is a convolution. The cost therefore does not depend on the size of the mesh, and
    /// the error is of second order in the grid's spacing. Points of zero weight widen the box. Signs, and
    /// the choice among modes of equal variance, are fixed by a rule, so that runs repeat.
    pub fn numerical(
        covariance: Covariance,
        domain: &[([f64; 3], f64)],
        terms: usize,
    ) -> Result<Self, StochasticError> {
        ensure_terms(terms, MOST_NUMERICAL_TERMS)?;
        let measure: f64 = domain.iter().map(|&(_, weight)| weight).sum();
        let valid =
            domain.iter().all(|&(point, weight)| weight >= 0.0 && point.iter().all(|x| x.is_finite()));
        ensure(valid && measure > 0.0 && measure.is_finite(), || {
            "the domain needs finite points and positive weights".into()
        })?;
        let grid = Grid::around(domain.iter().map(|&(point, _)| point))?;
        ensure(covariance.length() >= grid.spacing(), || {
            format!("on this domain the correlation length must be at least {:.3e}", grid.spacing())
        })?;
        // As shares of the domain, so that the eigenproblem has no unit.
        let mut masses = vec![0.0; grid.nodes()];
        for &(point, weight) in domain {
            grid.stencil(point).for_each(|(node, share)| masses[node] += weight / measure * share);
        }
        let (shares, modes) = eigen::leading_modes(&grid, covariance, &masses, terms)?;
        let captured_variance = shares.iter().sum::<f64>().min(1.0);
        let eigenvalues = shares.iter().map(|share| share * measure).collect();
        Ok(Self { eigenvalues, captured_variance, modes: Modes::Tabulated(grid, modes) })
    }

    /// λₖ, one for each term.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    /// The share of the whole expansion's variance that the kept terms have.
    pub fn captured_variance(&self) -> f64 {
        self.captured_variance
    }

    /// Writes √λₖ φₖ into `values`, which has an entry for each term at one point after the other.
    pub fn modes(&self, points: &[[f64; 3]], values: &mut [f64]) {
        let terms = self.eigenvalues.len();
        match &self.modes {
            Modes::Trigonometric(modes) => modes.evaluate(points, values),
            Modes::Tabulated(grid, modes) => {
                for (&point, values) in points.iter().zip(values.chunks_mut(terms)) {
                    values.fill(0.0);
                    for (node, share) in grid.stencil(point) {
                        values
                            .iter_mut()
                            .zip(&modes[node * terms..])
                            .for_each(|(value, mode)| *value += share * mode);
                    }
                }
            }
        }
    }
}

fn ensure_terms(terms: usize, most: usize) -> Result<(), StochasticError> {
    ensure((1..=most).contains(&terms), || {
        format!("the expansion needs at least one term, and the limit is {most}")
    })
}
