//! Each member's own implicit step of the Navier–Stokes equations, with no closure:
//!
//! ```text
//! R_j(u_j, p_j) = (f_j + h_j − σ u_j, v) − b(u_j, u_j, v) − (ν_j S(u_j), ∇v) − (γ ∇·u_j − p_j, ∇·v) + (∇·u_j, q) = 0.
//! ```
//!
//! The matrix of the mean flow only preconditions the iteration, and has no part in its answer.

use std::sync::Arc;

use super::Formula;
use crate::StepError;
use crate::ensemble::Ensemble;
use crate::matrix::SharedMatrix;
use crate::nonlinear::{NonlinearSolver, Solution, Task};
use crate::schedule::Stage;
use crate::setting::Setting;

pub(super) struct NavierStokes {
    solver: NonlinearSolver,
    no_eddy_viscosity: Vec<f64>,
}

impl NavierStokes {
    pub fn new(setting: &Arc<Setting>) -> Result<Self, StepError> {
        let no_eddy_viscosity = vec![0.0; setting.space.quadrature_points().len()];
        Ok(Self { solver: NonlinearSolver::new(setting)?, no_eddy_viscosity })
    }

    fn solve(&mut self, stage: &Stage, ensemble: &mut Ensemble) -> Result<(), StepError> {
        let means = self.solver.preconditioner.is_due(stage).then(|| ensemble.means(&[1.0]));
        self.solver.preconditioner.begin(stage);
        for group in ensemble.groups_mut() {
            if let Some(means) = &means {
                let wind = group.mean(means).into_owned();
                group.viscosities(|viscosities| self.solver.preconditioner.renew(stage, wind, viscosities));
            }
            for panel in &mut group.panels {
                let task = Task { stage, members: &panel.members, levels: panel.levels() };
                let Solution { state, forces } = self.solver.solve(task)?;
                panel.forces = Some(forces);
                self.solver.recycle(panel.push(state, stage.replaces));
            }
        }
        Ok(())
    }
}

impl Formula for NavierStokes {
    fn advance(&mut self, stage: &Stage, ensemble: &mut Ensemble) -> Result<(), StepError> {
        let outcome = self.solve(stage, ensemble);
        self.solver.preconditioner.settle(outcome)
    }

    fn eddy_viscosity(&self) -> &[f64] {
        &self.no_eddy_viscosity
    }

    fn remedy(&self) -> &'static str {
        "use a smaller time step or a finer mesh"
    }

    fn matrix(&self) -> &SharedMatrix {
        &self.solver.preconditioner.matrix
    }

    fn matrix_mut(&mut self) -> &mut SharedMatrix {
        &mut self.solver.preconditioner.matrix
    }

    fn save(&self) -> Vec<f64> {
        self.solver.preconditioner.save()
    }

    fn restore(&mut self, saved: &[f64]) -> Result<(), StepError> {
        self.solver.preconditioner.restore(saved)
    }
}
