//! What a matrix is made from, so that it can be made again.

use eev_fem::{Operator, Space};

use crate::StepError;

#[derive(Clone, Default)]
pub(crate) struct Coefficients {
    /// σ
    pub mass: f64,
    /// Ū, at each unknown.
    pub wind: Vec<f64>,
    /// At each quadrature point.
    pub viscosity: Vec<f64>,
}

impl Coefficients {
    pub fn operator(&self, grad_div: f64) -> Operator<'_> {
        Operator { mass: self.mass, grad_div, wind: &self.wind, viscosity: &self.viscosity }
    }

    /// Checkpoints hold these numbers, so their order must stay.
    pub fn saved_after(&self, counters: &[f64]) -> Vec<f64> {
        [counters, &[self.mass], &self.wind, &self.viscosity].concat()
    }

    pub fn load_after<const N: usize>(space: &Space, saved: &[f64]) -> Result<([f64; N], Self), StepError> {
        match saved.split_first_chunk() {
            Some((&counters, &[mass, ref rest @ ..]))
                if rest.len() == space.unknowns() + space.quadrature_points().len() =>
            {
                let (wind, viscosity) = rest.split_at(space.unknowns());
                Ok((counters, Self { mass, wind: wind.into(), viscosity: viscosity.into() }))
            }
            _ => Err(StepError::Invalid("the saved state of the solver does not fit this mesh".into())),
        }
    }
}
