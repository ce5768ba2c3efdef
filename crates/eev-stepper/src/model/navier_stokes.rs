//! Each member's own implicit step of the Navier–Stokes equations with no closure, and of its heat and species:
//!
//! ```text
//! R_j(u_j, p_j) = (f_j + h_j − σ u_j, v) − b(u_j, u_j, v) − (ν_j S(u_j), ∇v) − (γ ∇·u_j − p_j, ∇·v) + (∇·u_j, q) = 0.
//! ```
//!
//! A steady flow has no σ and no h. The matrix of the mean flow only preconditions the iteration, and has no part in
//! its answer. Fields that do not act on each other both ways are solved one after the other.

use std::sync::Arc;

use eev_fem::Block;

use super::Evolution;
use crate::StepError;
use crate::engine::Engine;
use crate::ensemble::Ensemble;
use crate::matrix::SharedMatrix;
use crate::nonlinear::{NonlinearSolver, Solution, Task};
use crate::schedule::Stage;
use crate::setting::Setting;

pub(super) struct NavierStokes {
    setting: Arc<Setting>,
    /// One for each subsystem. The first has the flow.
    solvers: Vec<NonlinearSolver>,
    /// Storage for the next solution.
    spare: Block,
    no_eddy_viscosity: Vec<f64>,
}

impl NavierStokes {
    pub fn new(setting: &Arc<Setting>, earlier: Vec<SharedMatrix>) -> Result<Self, StepError> {
        let space = &setting.space;
        let mut earlier = earlier.into_iter();
        let mut solvers: Vec<NonlinearSolver> = Vec::new();
        for subsystem in setting.physics.subsystems(space) {
            // Only exact solves keep the amounts that sealed species have, which a steady state depends on.
            let is_sealed =
                setting.options.is_steady() && subsystem.scalars.clone().any(|own| space.is_sealed(own));
            let follows = solvers
                .first()
                .map(|flow| if is_sealed { Engine::Direct } else { flow.factors.matrix.engine });
            solvers.push(NonlinearSolver::new(setting, (subsystem, follows), earlier.next())?);
        }
        let no_eddy_viscosity = vec![0.0; space.quadrature_points().len()];
        Ok(Self { setting: setting.clone(), solvers, spare: Block::default(), no_eddy_viscosity })
    }

    fn step(&mut self, stage: &Stage, ensemble: &mut Ensemble) -> Result<(), StepError> {
        let are_due = Vec::from_iter(self.solvers.iter().map(|solver| solver.factors.is_due(stage)));
        let means = are_due.contains(&true).then(|| ensemble.means(&[1.0]));
        self.solvers.iter_mut().for_each(|solver| solver.factors.begin(stage));
        for group in ensemble.groups_mut() {
            for (solver, _) in self.solvers.iter_mut().zip(&are_due).filter(|(_, is_due)| **is_due) {
                means
                    .iter()
                    .for_each(|means| solver.factors.renew(stage, group.mean(means).into_owned(), group));
            }
            for panel in &mut group.panels {
                let task = Task { stage, members: &panel.members, levels: panel.levels() };
                let Solution { mut state, forces } =
                    self.solvers[0].solve(task, std::mem::take(&mut self.spare))?;
                for solver in &mut self.solvers[1..] {
                    state = solver.solve(task, state)?.state;
                }
                panel.forces = Some(forces);
                self.spare = panel.push(state, stage.replaces);
            }
        }
        Ok(())
    }

    /// Goes on past members that have no steady flow, so that the error names them all.
    fn find_steady(&mut self, stage: &Stage, ensemble: &mut Ensemble) -> Result<(), StepError> {
        let mut failed = Vec::new();
        let mut panels = ensemble.groups_mut().iter_mut().flat_map(|group| &mut group.panels);
        let outcome = panels.try_for_each(|panel| {
            let Solution { mut state, forces } =
                self.solvers[0].find_steady(&panel.members, &panel.levels()[0], &mut failed)?;
            for solver in &mut self.solvers[1..] {
                if failed.is_empty() {
                    state = solver.find_steady(&panel.members, &state, &mut failed)?.state;
                }
            }
            panel.forces = Some(forces);
            panel.push(state, stage.replaces);
            Ok(())
        });
        self.end_stage(outcome)?;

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

    /// The flow's tally also tells what the later subsystems have factored and halved.
    fn end_stage(&mut self, outcome: Result<(), StepError>) -> Result<(), StepError> {
        let (flow, later) = self.solvers.split_first_mut().expect("there is a flow");
        flow.factors.end_stage(outcome)?;
        for solver in later {
            solver.factors.end_stage(Ok(()))?;
            let (first, own) = (&mut flow.factors.matrix, &mut solver.factors.matrix);
            let tally = std::mem::take(&mut own.tally);
            first.tally.factorizations += tally.factorizations;
            first.tally.halved = first.tally.halved.max(tally.halved);
            first.tally.backward_error = first.tally.backward_error.max(tally.backward_error);
            first.has_given_up_iterating |= std::mem::take(&mut own.has_given_up_iterating);
        }
        Ok(())
    }
}

impl Evolution for NavierStokes {
    fn advance(&mut self, stage: &Stage, ensemble: &mut Ensemble) -> Result<(), StepError> {
        if self.setting.options.is_steady() {
            return self.find_steady(stage, ensemble);
        }
        let outcome = self.step(stage, ensemble);
        self.end_stage(outcome)
    }

    fn eddy_viscosity(&self) -> &[f64] {
        &self.no_eddy_viscosity
    }

    fn remedy(&self) -> &'static str {
        "use a smaller time step or a finer mesh"
    }

    fn matrix(&self) -> &SharedMatrix {
        &self.solvers[0].factors.matrix
    }

    fn matrix_mut(&mut self) -> &mut SharedMatrix {
        &mut self.solvers[0].factors.matrix
    }

    fn matrix_bytes(&self) -> usize {
        self.solvers.iter().map(|solver| solver.factors.matrix.bytes()).sum()
    }

    fn into_matrices(self: Box<Self>) -> Vec<SharedMatrix> {
        self.solvers.into_iter().map(|solver| solver.factors.matrix).collect()
    }

    /// Checkpoints hold these numbers, so their order must stay. With more than a plain flow, each subsystem's come
    /// after their count, its solver, and the time of its matrix.
    fn save(&self) -> Vec<f64> {
        if !self.setting.physics.is_extended(&self.setting.space) {
            return self.solvers[0].factors.save();
        }
        let of_solver = |NonlinearSolver { factors, .. }: &NonlinearSolver| {
            let saved = factors.save();
            let matrix = &factors.matrix;
            let head = [
                saved.len() as f64,
                f64::from(matrix.engine as u8),
                matrix.fallbacks() as f64,
                factors.shared_time(),
            ];
            head.into_iter().chain(saved)
        };
        self.solvers.iter().flat_map(of_solver).collect()
    }

    fn restore(&mut self, mut saved: &[f64]) -> Result<(), StepError> {
        if saved.is_empty() || !self.setting.physics.is_extended(&self.setting.space) {
            return self.solvers[0].factors.restore(saved, 0.0);
        }
        let misfit = || StepError::Invalid("the saved state of the solver does not fit these scalars".into());
        for NonlinearSolver { factors, .. } in &mut self.solvers {
            let (&[count, engine, fallbacks, time], rest) = saved.split_first_chunk().ok_or_else(misfit)?;
            let own;
            (own, saved) = rest.split_at_checked(count as usize).ok_or_else(misfit)?;
            factors.matrix.switch_to(Engine::from_number(engine as usize))?;
            factors.matrix.has_given_up_iterating = false;
            factors.matrix.skip(fallbacks as usize);
            factors.restore(own, time)?;
        }
        Ok(())
    }
}
