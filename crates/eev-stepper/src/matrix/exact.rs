//! Solves with the shared matrix, to rounding.

use std::sync::Arc;

use eev_fem::implicit::Jacobian;
use eev_fem::{Block, Load, Subsystem};
use eev_solver::{CheckedSolver, SolverError};

use super::reuse::{Effort, Reuse};
use super::{Assembled, Coefficients, Krylov, SharedMatrix, User};
use crate::engine::Engine;
use crate::schedule::Stage;
use crate::setting::Setting;
use crate::{Phase, StepError};

pub(crate) struct ExactSolver {
    setting: Arc<Setting>,
    pub matrix: SharedMatrix,
    current: Coefficients,
    reuse: Reuse,
    effort: Effort,
    krylov: Krylov,
    /// The iterations of this stage, summed over this process's members.
    iterations: usize,
    /// Whether this stage has met its first matrix.
    begun: bool,
    rhs: Block,
    /// Storage for the next solution.
    spare: Block,
}

impl ExactSolver {
    pub fn new(setting: &Arc<Setting>) -> Result<Self, StepError> {
        let user = User {
            built_in: |setting, _, structure| {
                CheckedSolver::standard(structure, setting.problem.members.div_ceil(setting.groups.len()))
            },
            // Two of its own, and those of the refinement or the iteration.
            blocks: |_, engine| 2 + if engine == Engine::Direct { 3 } else { Krylov::BLOCKS },
        };
        let matrix = SharedMatrix::new(setting, (Subsystem::FLOW, None), None, user)?;
        let (current, reuse, effort, krylov, iterations, begun, rhs, spare) = Default::default();
        Ok(Self {
            setting: setting.clone(),
            matrix,
            current,
            reuse,
            effort,
            krylov,
            iterations,
            begun,
            rhs,
            spare,
        })
    }

    /// Assembles the matrix of a stage, and factors it unless old factors serve.
    pub fn update(&mut self, coefficients: Coefficients, stage: &Stage) -> Result<(), StepError> {
        self.current = coefficients;
        self.matrix.kept_loads.iter_mut().for_each(Vec::clear);
        self.setting.clock.charge(Phase::Ensemble);
        let checks = !std::mem::replace(&mut self.begun, true) && stage.checks_matrix;
        Ok(self.prepare(checks)?)
    }

    fn prepare(&mut self, checks: bool) -> Result<(), SolverError> {
        let (Setting { space, options, clock, .. }, matrix) = (&*self.setting, &mut self.matrix);
        self.effort.reused = self.reuse.serves(self.current.mass);
        if self.effort.reused
            && let Some(kept) = self.reuse.restore()
        {
            matrix.assembled().system.assemble_with(
                space,
                &kept.operator(options.grad_div),
                options.local_grad_div,
            );
            matrix.factor()?;
            clock.charge(Phase::Factor);
        }
        let operator = self.current.operator(options.grad_div);
        matrix.assembled().system.assemble_with(space, &operator, options.local_grad_div);
        clock.charge(Phase::Matrix);
        let Assembled { system, solver } = matrix.assembled.as_mut().expect("it is assembled");
        matrix.tally.factorizations += usize::from(!self.effort.reused);
        if let Some(iterative) = matrix.iterative.as_mut().and_then(|own| own.flow.as_mut()) {
            self.krylov.prepare(
                Jacobian::of_operator(space, operator, options.local_grad_div),
                &matrix.integrator,
                system,
                &mut **iterative,
            )?;
        } else {
            if self.effort.reused {
                solver.reuse(system.matrix())?
            } else {
                solver.factor(system.matrix())?
            }
            if checks {
                solver.ensure_regular(system.matrix())?;
            }
        }
        clock.charge(Phase::Factor);
        Ok(())
    }

    /// The state that answers a load, and its forces.
    pub fn solve(&mut self, load: &Load<'_>) -> Result<(Block, Block), StepError> {
        let setting = self.setting.clone();
        let (Setting { space, clock, .. }, mut solution) = (&*setting, std::mem::take(&mut self.spare));
        let reactions = self.matrix.assembled().system.load(space, load, &mut self.rhs)?;
        clock.charge(Phase::Load);

        if let Err(error) = self.solve_load(&mut solution) {
            space.check_data(load.force, load.time, load.members)?;
            if self.matrix.engine == Engine::Direct || !matches!(error, SolverError::Inaccurate { .. }) {
                return Err(error.into());
            } else if !self.matrix.fall_back(Engine::Direct)? {
                return Err(StepError::IterationFailed { time: load.time });
            }
            self.krylov = Krylov::default();
            self.prepare(true)?;
            return self.solve(load);
        }
        self.matrix.kept_loads.iter_mut().for_each(|kept| kept.push(self.rhs.clone()));
        clock.charge(Phase::Solve);

        let forces = self.matrix.assembled().system.finish(space, reactions, &mut solution);
        clock.charge(Phase::Measure);
        Ok((solution, forces))
    }

    fn solve_load(&mut self, solution: &mut Block) -> Result<(), SolverError> {
        let SharedMatrix { assembled, iterative, tally, .. } = &mut self.matrix;
        let Assembled { system, solver } = assembled.as_mut().expect("it is assembled");
        let (backward_error, iterations) = match iterative.as_mut().and_then(|own| own.flow.as_mut()) {
            Some(iterative) => self.krylov.solve(system, &mut **iterative, &mut self.rhs, solution)?,
            None => {
                let report = solver.solve(system.matrix(), &self.rhs, solution)?;
                tally.factorizations += usize::from(report.refactored);
                self.effort.refinements = self.effort.refinements.max(report.refinements);
                self.effort.refactored |= report.refactored;
                (report.backward_error, 1)
            }
        };
        tally.backward_error = tally.backward_error.max(backward_error);
        self.iterations += iterations * solution.columns();
        Ok(())
    }

    pub fn recycle(&mut self, block: Block) {
        self.spare = block;
    }

    /// Ends a stage on all processes, which agree on its outcome and on keeping the factors.
    pub fn end_stage(&mut self, outcome: Result<(), StepError>) -> Result<(), StepError> {
        let (setting, team) = (&*self.setting, self.setting.team());
        let (current, effort) = (std::mem::take(&mut self.current), std::mem::take(&mut self.effort));
        self.begun = false;
        team.agree(outcome, StepError::Elsewhere)?;
        let mut iterations = [std::mem::take(&mut self.iterations) as f64];
        team.sum(&mut iterations);
        self.matrix.tally.solves += iterations[0] / setting.problem.members as f64;
        // Where only another process has come to the direct solver in this stage, there are no factors to keep.
        let mut lacks_factors = [f64::from(self.matrix.engine != Engine::Direct)];
        team.max(&mut lacks_factors);
        if lacks_factors[0] > 0.0 {
            self.matrix.agree()?;
        }
        // Several groups take turns with the solver, so none finds its own factors there.
        if setting.groups.len() == 1 && lacks_factors[0] == 0.0 {
            let (columns, work) = (setting.problem.members.div_ceil(team.size()), self.matrix.work);
            let cost = work.in_solves(self.matrix.assembled().system.matrix(), columns);
            self.reuse.note(team, current, effort, cost);
        }
        setting.clock.charge(Phase::Exchange);
        Ok(())
    }

    pub fn save(&self) -> Vec<f64> {
        self.reuse.save()
    }

    pub fn restore(&mut self, saved: &[f64]) -> Result<(), StepError> {
        self.reuse = Reuse::load(&self.setting.space, saved)?;
        Ok(())
    }
}
