//! Each member's own steady flow, with no closure:
//!
//! ```text
//! R_j(u_j, p_j) = (f_j, v) − b(u_j, u_j, v) − (ν_j S(u_j), ∇v) − (γ ∇·u_j − p_j, ∇·v) + (∇·u_j, q) = 0.
//! ```

use std::sync::Arc;

use super::Formula;
use crate::StepError;
use crate::ensemble::Ensemble;
use crate::matrix::SharedMatrix;
use crate::nonlinear::{NonlinearSolver, Solution};
use crate::schedule::Stage;
use crate::setting::Setting;

pub(super) struct Steady {
    setting: Arc<Setting>,
    solver: NonlinearSolver,
    no_eddy_viscosity: Vec<f64>,
}

impl Steady {
    pub fn new(setting: &Arc<Setting>) -> Result<Self, StepError> {
        let no_eddy_viscosity = vec![0.0; setting.space.quadrature_points().len()];
        Ok(Self { setting: setting.clone(), solver: NonlinearSolver::new(setting)?, no_eddy_viscosity })
    }
}

impl Formula for Steady {
    fn advance(&mut self, stage: &Stage, ensemble: &mut Ensemble) -> Result<(), StepError> {
        let mut failed = Vec::new();
        let outcome =
            ensemble.groups_mut().iter_mut().flat_map(|group| &mut group.panels).try_for_each(|panel| {
                let Solution { state, forces } =
                    self.solver.find_steady(&panel.members, &panel.levels()[0], &mut failed)?;
                panel.forces = Some(forces);
                panel.push(state, stage.replaces);
                Ok(())
            });
        self.solver.preconditioner.settle(outcome)?;

        let mut has_failed = vec![0.0; self.setting.problem.members];
        failed.into_iter().for_each(|member| has_failed[member] = 1.0);
        self.setting.team().max(&mut has_failed);
        let members: Vec<usize> = (0..has_failed.len()).filter(|&member| has_failed[member] > 0.0).collect();
        match self.setting.team().rank() {
            _ if members.is_empty() => Ok(()),
            0 => Err(StepError::NoSteadyFlow { members }),
            _ => Err(StepError::Elsewhere),
        }
    }

    fn eddy_viscosity(&self) -> &[f64] {
        &self.no_eddy_viscosity
    }

    fn remedy(&self) -> &'static str {
        "run the flow in time"
    }

    fn matrix(&self) -> &SharedMatrix {
        &self.solver.preconditioner.matrix
    }

    fn matrix_mut(&mut self) -> &mut SharedMatrix {
        &mut self.solver.preconditioner.matrix
    }

    fn save(&self) -> Vec<f64> {
        Vec::new()
    }

    fn restore(&mut self, _: &[f64]) -> Result<(), StepError> {
        Ok(())
    }
}
