use eev_fem::{Sample, Space};
use eev_mesh::Point;
use rayon::prelude::*;

use crate::StepError;
use crate::ensemble::Fluctuations;

/// A model for the eddy viscosity ν_T, which all members share. The momentum equation gets ν_j + 2ν_T.
///
/// A closure of a [`Site`] is a model too.
pub trait EddyViscosity: Send + Sync {
    /// ν_T ≥ 0 at one quadrature point.
    fn at(&self, site: &Site<'_>) -> f64;
}

impl<F: Fn(&Site<'_>) -> f64 + Send + Sync> EddyViscosity for F {
    fn at(&self, site: &Site<'_>) -> f64 {
        self(site)
    }
}

/// ν_T = μ Δt l², with a mixing length from the members' fluctuations U′_j = U_j − Ū.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum MixingLength {
    /// l² = Σ |U′_j|², as in the paper. It grows with the number of members.
    Sum {
        /// μ
        mu: f64,
    },
    /// l² = max |U′_j|², which is all that the stability proof needs.
    Max {
        /// μ
        mu: f64,
    },
}

impl EddyViscosity for MixingLength {
    fn at(&self, site: &Site<'_>) -> f64 {
        match *self {
            Self::Sum { mu } => mu * site.step() * site.fluctuation_sum(),
            Self::Max { mu } => mu * site.step() * site.fluctuation_max(),
        }
    }
}

/// What a model may know about the extrapolated ensemble at one quadrature point.
pub struct Site<'a> {
    space: &'a Space,
    mean: &'a [f64],
    step: f64,
    cell: usize,
    point: usize,
    sum: f64,
    max: f64,
}

impl Site<'_> {
    /// Δt
    pub fn step(&self) -> f64 {
        self.step
    }

    /// Σ |U′_j|² over the whole ensemble.
    pub fn fluctuation_sum(&self) -> f64 {
        self.sum
    }

    /// max |U′_j|² over the whole ensemble.
    pub fn fluctuation_max(&self) -> f64 {
        self.max
    }

    /// The position.
    pub fn point(&self) -> Point {
        self.space.quadrature_points()[self.point]
    }

    /// The side of a square or cube as large as the cell.
    pub fn cell_size(&self) -> f64 {
        let measure: f64 = self.space.cell_points(self.cell).map(|point| self.space.weight(point)).sum();
        measure.powf(1.0 / self.space.dimension() as f64)
    }

    /// Ū and its gradient.
    pub fn mean_flow(&self) -> Sample {
        self.space.sample_quadrature_point(self.mean, self.cell, self.point)
    }
}

/// ν_T at each quadrature point, for a step of this length that reaches `time`.
pub(crate) fn evaluate(
    closure: &dyn EddyViscosity,
    space: &Space,
    Fluctuations { mean, sums: mut values, maxima }: Fluctuations<'_>,
    [step, time]: [f64; 2],
) -> Result<Vec<f64>, StepError> {
    space.split_by_cells(&mut values, 1).into_par_iter().try_for_each(|(cells, values)| {
        let points = cells.flat_map(|cell| space.cell_points(cell).map(move |point| (cell, point)));
        points.zip(values).try_for_each(|((cell, point), value)| {
            let site = Site { space, mean, step, cell, point, sum: *value, max: maxima[point] };
            *value = closure.at(&site);
            (0.0..=f64::MAX).contains(value).then_some(()).ok_or_else(|| {
                let at = space.mesh().place(site.point());
                StepError::Invalid(format!("the eddy viscosity is {value} at {at}, t = {time}"))
            })
        })
    })?;
    Ok(values)
}
