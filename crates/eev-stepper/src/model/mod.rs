//! The equations that the members obey, one file each.

mod ensemble_eddy_viscosity;
mod navier_stokes;

use std::sync::Arc;

use ensemble_eddy_viscosity::EnsembleEddyViscosity;
use navier_stokes::NavierStokes;

use crate::ensemble::Ensemble;
use crate::matrix::SharedMatrix;
use crate::schedule::Stage;
use crate::setting::Setting;
use crate::{Model, StepError};

/// A model at work.
pub(crate) trait Evolution: Send {
    /// Gives every member a new level. If it fails on any process, it fails on all.
    fn advance(&mut self, stage: &Stage, ensemble: &mut Ensemble) -> Result<(), StepError>;

    /// ν_T of the last stage, at each quadrature point.
    fn eddy_viscosity(&self) -> &[f64];

    /// What is likely to help when a member blows up.
    fn remedy(&self) -> &'static str;

    /// The one that has the flow.
    fn matrix(&self) -> &SharedMatrix;

    fn matrix_mut(&mut self) -> &mut SharedMatrix;

    /// The memory of all its matrices and their solvers.
    fn matrix_bytes(&self) -> usize {
        self.matrix().bytes()
    }

    /// The matrices, if other members could use their analysis.
    fn into_matrices(self: Box<Self>) -> Vec<SharedMatrix> {
        Vec::new()
    }

    /// All that later steps depend on, besides the levels.
    fn save(&self) -> Vec<f64>;

    fn restore(&mut self, saved: &[f64]) -> Result<(), StepError>;
}

pub(crate) fn new(
    setting: &Arc<Setting>,
    earlier: Vec<SharedMatrix>,
) -> Result<Box<dyn Evolution>, StepError> {
    Ok(match setting.options.model {
        Model::EnsembleEddyViscosity => Box::new(EnsembleEddyViscosity::new(setting)?),
        Model::NavierStokes => Box::new(NavierStokes::new(setting, earlier)?),
    })
}
