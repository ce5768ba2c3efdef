//! Each member's own implicit step of the Navier–Stokes equations, with no closure:
//!
//! ```text
//! R_j(u_j, p_j) = (f_j + h_j − σ u_j, v) − b(u_j, u_j, v) − (ν_j S(u_j), ∇v) − (γ ∇·u_j − p_j, ∇·v) + (∇·u_j, q) = 0.
//! ```
//!
//! A steady flow has no σ and no h. The matrix of the mean flow only preconditions the iteration, and has no part in
//! its answer.

use std::sync::Arc;

use super::Formula;
use crate::StepError;
use crate::ensemble::Ensemble;
use crate::matrix::SharedMatrix;
use crate::nonlinear::{NonlinearSolver, Solution, Task};
use crate::schedule::Stage;
use crate::setting::Setting;

pub(super) struct NavierStokes {
    setting: Arc<Setting>,
    solver: NonlinearSolver,
    no_eddy_viscosity: Vec<f64>,
}

impl NavierStokes {
    pub fn new(setting: &Arc<Setting>, earlier: Option<SharedMatrix>) -> Result<Self, StepError> {
        let no_eddy_viscosity = vec![0.0; setting.space.quadrature_points().len()];
        Ok(Self {
            setting: setting.clone(),
            solver: NonlinearSolver::new(setting, earlier)?,
            no_eddy_viscosity,
        })
    }

    fn step(&mut self, stage: &Stage, ensemble: &mut Ensemble) -> Result<(), StepError> {
        let means = self.solver.preconditioner.is_due(stage).then(|| ensemble.means(&[1.0]));
        self.solver.preconditioner.begin(stage);
        for group in ensemble.groups_mut() {
            if let Some(means) = &means {
                self.solver.preconditioner.renew(stage, group.mean(means).into_owned(), group);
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

    /// Goes on past members that have no steady flow, so that the error names them all.
    fn settle(&mut self, stage: &Stage, ensemble: &mut Ensemble) -> Result<(), StepError> {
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
}

impl Formula for NavierStokes {
    fn advance(&mut self, stage: &Stage, ensemble: &mut Ensemble) -> Result<(), StepError> {
        if self.setting.options.is_steady() {
            return self.settle(stage, ensemble);
        }
        let outcome = self.step(stage, ensemble);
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

    fn into_matrix(self: Box<Self>) -> Option<SharedMatrix> {
        Some(self.solver.preconditioner.matrix)
    }

    fn save(&self) -> Vec<f64> {
        self.solver.preconditioner.save()
    }

    fn restore(&mut self, saved: &[f64]) -> Result<(), StepError> {
        self.solver.preconditioner.restore(saved)
    }
}
