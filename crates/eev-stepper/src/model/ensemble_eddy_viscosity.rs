//! The scheme of Berry, Islam, Mohebujjaman and Raveendran: one linear solve for each member j,
//!
//! ```text
//! σ (u_j, v) + b(Ū, u_j, v) + ((ν̄ + 2ν_T) ∇u_j, ∇v) + γ (∇·u_j, ∇·v) − (p_j, ∇·v) − (∇·u_j, q)
//!     = (f_j + h_j, v) − b(U_j − Ū, U_j, v) − ((ν_j − ν̄) ∇U_j, ∇v).
//! ```

use std::sync::Arc;

use eev_fem::Load;

use super::Evolution;
use crate::ensemble::Ensemble;
use crate::matrix::{Coefficients, ExactSolver, SharedMatrix};
use crate::schedule::Stage;
use crate::setting::Setting;
use crate::{StepError, eddy_viscosity};

pub(super) struct EnsembleEddyViscosity {
    setting: Arc<Setting>,
    solver: ExactSolver,
    eddy_viscosity: Vec<f64>,
}

impl EnsembleEddyViscosity {
    pub fn new(setting: &Arc<Setting>) -> Result<Self, StepError> {
        let eddy_viscosity = vec![0.0; setting.space.quadrature_points().len()];
        Ok(Self { setting: setting.clone(), solver: ExactSolver::new(setting)?, eddy_viscosity })
    }

    fn solve(&mut self, stage: &Stage, ensemble: &mut Ensemble) -> Result<(), StepError> {
        let (bdf, time) = (&stage.bdf, stage.time);
        let Setting { space, problem, options, .. } = &*self.setting;
        let means = ensemble.means(&bdf.extrapolation);
        if let Some(closure) = &options.eddy_viscosity {
            let fluctuations = ensemble.fluctuations(&means);
            self.eddy_viscosity =
                eddy_viscosity::evaluate(&**closure, space, fluctuations, [options.step, time])?;
        }
        for group in ensemble.groups_mut() {
            let wind = group.mean(&means); // Ū
            let mean_viscosity = group.viscosities(|survey| survey.mean_at(self.eddy_viscosity.len())); // ν̄
            let viscosity =
                mean_viscosity.iter().zip(&self.eddy_viscosity).map(|(mean, eddy)| mean + 2.0 * eddy);
            let left = Coefficients { mass: bdf.mass, wind: wind.to_vec(), viscosity: viscosity.collect() };
            self.solver.update(left, stage)?;
            for panel in &mut group.panels {
                let right = Load {
                    members: &panel.members,
                    time,
                    levels: panel.levels(),
                    history: &bdf.history,
                    extrapolation: &bdf.extrapolation,
                    wind: &wind,
                    viscosity: &*problem.viscosity,
                    mean_viscosity: &mean_viscosity,
                    force: problem.force.as_deref(),
                };
                let (state, forces) = self.solver.solve(&right)?;
                panel.forces = Some(forces);
                self.solver.recycle(panel.push(state, stage.replaces));
            }
        }
        Ok(())
    }
}

impl Evolution for EnsembleEddyViscosity {
    fn advance(&mut self, stage: &Stage, ensemble: &mut Ensemble) -> Result<(), StepError> {
        let outcome = self.solve(stage, ensemble);
        self.solver.end_stage(outcome)
    }

    fn eddy_viscosity(&self) -> &[f64] {
        &self.eddy_viscosity
    }

    fn remedy(&self) -> &'static str {
        let Setting { groups, options, .. } = &*self.setting;
        if groups.iter().any(|group| group.spread >= options.scheme.viscosity_bound()) {
            "the viscosities lie too far apart for one matrix: use `matrices: Auto`"
        } else if options.eddy_viscosity.is_none() {
            "turn the eddy viscosity on (mu: 1), or use a smaller time step"
        } else {
            "use a smaller time step, a larger mu or grad_div, or a finer mesh"
        }
    }

    fn matrix(&self) -> &SharedMatrix {
        &self.solver.matrix
    }

    fn matrix_mut(&mut self) -> &mut SharedMatrix {
        &mut self.solver.matrix
    }

    fn save(&self) -> Vec<f64> {
        self.solver.save()
    }

    fn restore(&mut self, saved: &[f64]) -> Result<(), StepError> {
        self.solver.restore(saved)
    }
}
