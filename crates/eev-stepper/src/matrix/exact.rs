//! Solves with the shared matrix, to rounding.

use std::sync::Arc;

use eev_fem::implicit::Coupling;
use eev_fem::{Block, Load};
use eev_solver::CheckedSolver;

use super::reuse::{Effort, Reuse};
use super::{Coefficients, SharedMatrix};
use crate::schedule::Stage;
use crate::setting::Setting;
use crate::{Phase, StepError};

pub(crate) struct ExactSolver {
    setting: Arc<Setting>,
    pub matrix: SharedMatrix,
    current: Coefficients,
    reuse: Reuse,
    effort: Effort,
    /// Whether this stage has met its first matrix.
    begun: bool,
    rhs: Block,
    /// Storage for the next solution.
    spare: Block,
}

impl ExactSolver {
    /// The blocks that it and its solver hold.
    pub const BLOCKS: usize = 5;

    pub fn new(setting: &Arc<Setting>) -> Result<Self, StepError> {
        let columns = setting.problem.members.div_ceil(setting.groups.len());
        let matrix = SharedMatrix::new(setting, |structure| CheckedSolver::standard(structure, columns))?;
        let (current, reuse, effort, begun, rhs, spare) = Default::default();
        Ok(Self { setting: setting.clone(), matrix, current, reuse, effort, begun, rhs, spare })
    }

    /// Assembles the matrix of a stage, and factors it unless old factors serve.
    pub fn update(&mut self, coefficients: Coefficients, stage: &Stage) -> Result<(), StepError> {
        let (Setting { space, options, clock, .. }, matrix) = (&*self.setting, &mut self.matrix);
        self.current = coefficients;
        matrix.kept_loads.iter_mut().for_each(Vec::clear);
        clock.charge(Phase::Ensemble);

        let coupling = Coupling { local_grad_div: options.local_grad_div, ..Coupling::default() };
        self.effort.reused = self.reuse.serves(self.current.mass);
        if self.effort.reused
            && let Some(kept) = self.reuse.restore()
        {
            matrix.system.assemble_with(space, &kept.operator(options.grad_div), coupling);
            matrix.factor()?;
            clock.charge(Phase::Factor);
        }
        matrix.system.assemble_with(space, &self.current.operator(options.grad_div), coupling);
        clock.charge(Phase::Matrix);
        if self.effort.reused {
            matrix.solver.reuse(matrix.system.matrix())?
        } else {
            matrix.factor()?
        }
        if !std::mem::replace(&mut self.begun, true) && stage.checks_matrix {
            matrix.solver.ensure_regular(matrix.system.matrix())?;
        }
        clock.charge(Phase::Factor);
        Ok(())
    }

    /// The state that answers a load, and its forces.
    pub fn solve(&mut self, load: &Load<'_>) -> Result<(Block, Block), StepError> {
        let Setting { space, clock, .. } = &*self.setting;
        let SharedMatrix { system, solver, tally, kept_loads, .. } = &mut self.matrix;
        let reactions = system.load(space, load, &mut self.rhs)?;
        kept_loads.iter_mut().for_each(|kept| kept.push(self.rhs.clone()));
        clock.charge(Phase::Load);

        let mut solution = std::mem::take(&mut self.spare);
        let report = solver.solve(system.matrix(), &self.rhs, &mut solution).or_else(|error| {
            space.check_data(load.force, load.time, load.members)?;
            Err(StepError::from(error))
        })?;
        tally.backward_error = tally.backward_error.max(report.backward_error);
        tally.factorizations += usize::from(report.refactored);
        self.effort.refinements = self.effort.refinements.max(report.refinements);
        self.effort.refactored |= report.refactored;
        clock.charge(Phase::Solve);

        let forces = system.finish(space, reactions, &mut solution);
        clock.charge(Phase::Measure);
        Ok((solution, forces))
    }

    pub fn recycle(&mut self, block: Block) {
        self.spare = block;
    }

    /// Ends a stage on all processes, which agree on its outcome and on keeping the factors.
    pub fn settle(&mut self, outcome: Result<(), StepError>) -> Result<(), StepError> {
        let (setting, team) = (&*self.setting, self.setting.team());
        let (current, effort) = (std::mem::take(&mut self.current), std::mem::take(&mut self.effort));
        self.begun = false;
        team.agree(outcome, StepError::Elsewhere)?;
        self.matrix.tally.solves += 1.0;
        // Several groups take turns with the solver, so none finds its own factors there.
        if setting.groups.len() == 1 {
            let columns = setting.problem.members.div_ceil(team.size());
            self.reuse.note(
                team,
                current,
                effort,
                self.matrix.work.in_solves(self.matrix.system.matrix(), columns),
            );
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
