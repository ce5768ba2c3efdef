//! One solve for every member: the scheme itself.

use std::collections::BTreeMap;
use std::ops::Range;

use eev_fem::{Block, Load, Operator};
use eev_solver::SolverError;
use rayon::prelude::*;

use crate::ensemble::{PANEL, write_mean};
use crate::plan::explain;
use crate::reuse::{Effort, Reuse};
use crate::scheme::{COEFFICIENTS, Coefficients};
use crate::viscosity::Survey;
use crate::{Options, Phase, Plan, Site, StepError, Stepper};

/// A step, or a part of a starting step. Its result becomes the newest level.
pub(crate) struct Stage {
    /// Also the number of levels that there are.
    pub order: usize,
    /// The level that is not needed afterwards.
    pub replaces: Option<usize>,
    pub step: f64,
    /// The time that it reaches.
    pub time: f64,
}

impl Stage {
    fn coefficients(&self) -> &'static Coefficients {
        &COEFFICIENTS[self.order - 1]
    }

    fn operator<'a>(&self, options: &Options, wind: &'a [f64], viscosity: &'a [f64]) -> Operator<'a> {
        Operator { mass: self.coefficients().beta / self.step, grad_div: options.grad_div, wind, viscosity }
    }
}

#[derive(Default)]
pub(crate) struct Workspace {
    /// ν_T at each quadrature point.
    pub eddy_viscosity: Vec<f64>,
    pub backward_error: f64,
    pub kept_loads: Option<Vec<Block>>,
    pub reuse: Reuse,
    effort: Effort,
    pub factorizations: usize,
    /// Ū of the whole ensemble.
    mean: Vec<f64>,
    fluctuation_maxima: Vec<f64>,
    /// The current group's Ū, ν̄, and ν̄ + 2ν_T.
    wind: Vec<f64>,
    mean_viscosity: Vec<f64>,
    implicit_viscosity: Vec<f64>,
    /// ν̄ of this process's large groups. Small ones compute it again in every step instead.
    surveys: Vec<Option<Survey>>,
    rhs: Block,
    solution: Block,
}

impl Workspace {
    pub fn new(plan: &Plan) -> Self {
        let at_points = || vec![0.0; plan.space.quadrature_points().len()];
        let mut mean_viscosity = at_points();
        plan.viscosity.write_mean(&mut mean_viscosity);
        let survey = |(group, _): &(usize, Range<usize>)| {
            (plan.groups.len() > 1 && plan.groups[*group].members.len() > PANEL)
                .then(|| survey_group(plan, *group))
        };
        Self {
            eddy_viscosity: at_points(),
            fluctuation_maxima: at_points(),
            mean_viscosity,
            implicit_viscosity: at_points(),
            surveys: plan.share.iter().map(survey).collect(),
            ..Self::default()
        }
    }
}

fn survey_group(plan: &Plan, group: usize) -> Survey {
    Survey::new(&*plan.problem.viscosity, plan.space.quadrature_points(), &plan.groups[group].members)
}

impl Stepper {
    /// No reduction lies between the solves, so a process that fails leaves nobody waiting.
    pub(crate) fn advance(&mut self, stage: Stage) -> Result<(), StepError> {
        (self.workspace.backward_error, self.workspace.effort) = Default::default();
        let storage = std::mem::take(&mut self.workspace.wind);
        let share = self.mean(&stage, 0..self.panels.len(), self.plan.problem.members, storage);
        self.workspace.mean = self.team_sum(share);
        let mut split_means = BTreeMap::new();
        for group in self.plan.split_groups.clone() {
            let share =
                self.mean(&stage, self.panels_of(group), self.plan.groups[group].members.len(), Vec::new());
            split_means.insert(group, self.team_sum(share));
        }

        let outcome = self.update_eddy_viscosity(&stage).and_then(|()| {
            (0..self.plan.share.len()).try_for_each(|index| {
                let split_mean = split_means.remove(&self.plan.share[index].0);
                self.advance_group(&stage, index, split_mean)
            })
        });
        self.plan.options.team.agree(outcome, StepError::Elsewhere)?;
        // Several groups take turns with the solver, so none finds its own factors there.
        if self.plan.groups.len() == 1 {
            let (Plan { options, problem, system, work, .. }, workspace) = (&self.plan, &mut self.workspace);
            let operator = stage.operator(options, &workspace.wind, &workspace.implicit_viscosity);
            let cost = work.in_solves(system.matrix(), problem.members.div_ceil(options.team.size()));
            workspace.reuse.note(&*options.team, &operator, workspace.effort, cost);
        }
        self.timings.charge(Phase::Exchange);
        Ok(())
    }

    /// One matrix, and all of this process's members that share it. `index` counts this process's groups.
    fn advance_group(
        &mut self,
        stage: &Stage,
        index: usize,
        split_mean: Option<Vec<f64>>,
    ) -> Result<(), StepError> {
        let group = self.plan.share[index].0;
        let (mut panels, members) = (self.panels_of(group), self.plan.groups[group].members.len());
        self.workspace.wind = match split_mean {
            Some(mean) => mean,
            None if self.plan.groups.len() == 1 => std::mem::take(&mut self.workspace.mean),
            None => self.mean(stage, panels.clone(), members, Vec::new()),
        };
        self.factor_group(stage, index).map_err(|error| self.blame(error, panels.clone(), stage))?;
        panels.try_for_each(|panel| self.solve_panel(stage, panel))
    }

    fn panels_of(&self, group: usize) -> Range<usize> {
        let before = |end: usize| {
            self.plan
                .share
                .iter()
                .filter(|(other, _)| *other < end)
                .map(|(_, part)| part.len().div_ceil(PANEL))
                .sum()
        };
        before(group)..before(group + 1)
    }

    /// The share of some panels in Ū of `members` members.
    fn mean(
        &mut self,
        stage: &Stage,
        panels: Range<usize>,
        members: usize,
        mut storage: Vec<f64>,
    ) -> Vec<f64> {
        storage.resize(self.plan.space.unknowns(), 0.0);
        write_mean(&self.panels[panels], stage.coefficients().extrapolation, members, &mut storage);
        self.timings.charge(Phase::Ensemble);
        storage
    }

    fn team_sum(&mut self, mut shares: Vec<f64>) -> Vec<f64> {
        self.plan.options.team.sum(&mut shares);
        self.timings.charge(Phase::Exchange);
        shares
    }

    fn update_eddy_viscosity(&mut self, stage: &Stage) -> Result<(), StepError> {
        let Some(model) = self.plan.options.eddy_viscosity.clone() else { return Ok(()) };
        rayon::join(
            || self.workspace.eddy_viscosity.fill(0.0),
            || self.workspace.fluctuation_maxima.fill(0.0),
        );
        let Workspace { mean, eddy_viscosity: sums, fluctuation_maxima: maxima, .. } = &mut self.workspace;
        for panel in &self.panels {
            let factors = stage.coefficients().extrapolation;
            self.plan.space.add_fluctuations(panel.levels(), factors, mean, sums, maxima);
        }
        self.timings.charge(Phase::Ensemble);
        let Plan { space, options, .. } = &self.plan;
        let Workspace { mean, eddy_viscosity, fluctuation_maxima, .. } = &mut self.workspace;
        options.team.sum(eddy_viscosity);
        options.team.max(fluctuation_maxima);
        self.timings.charge(Phase::Exchange);

        space.split_by_cells(eddy_viscosity, 1).into_par_iter().try_for_each(|(cells, values)| {
            let first = space.cell_points(cells.start).start;
            let mut points = cells.flat_map(|cell| space.cell_points(cell).map(move |point| (cell, point)));
            points.try_for_each(|(cell, point)| {
                let value = &mut values[point - first];
                let site = Site {
                    space,
                    mean,
                    step: options.step,
                    cell,
                    point,
                    sum: *value,
                    max: fluctuation_maxima[point],
                };
                *value = model.at(&site);
                (0.0..=f64::MAX).contains(value).then_some(()).ok_or_else(|| {
                    let at = space.mesh().place(site.point());
                    StepError::Invalid(format!("the eddy viscosity is {value} at {at}, t = {}", stage.time))
                })
            })
        })
    }

    fn factor_group(&mut self, stage: &Stage, index: usize) -> Result<(), SolverError> {
        let Workspace {
            eddy_viscosity,
            wind,
            mean_viscosity,
            implicit_viscosity,
            surveys,
            kept_loads,
            reuse,
            effort,
            factorizations,
            ..
        } = &mut self.workspace;
        match &surveys[index] {
            Some(survey) => survey.write_mean(mean_viscosity),
            None if self.plan.groups.len() == 1 => {}
            None => survey_group(&self.plan, self.plan.share[index].0).write_mean(mean_viscosity),
        }
        let parts = mean_viscosity.par_iter().zip(&*eddy_viscosity).with_min_len(4096);
        parts.map(|(mean, eddy)| mean + 2.0 * eddy).collect_into_vec(implicit_viscosity);
        kept_loads.iter_mut().for_each(Vec::clear);
        self.timings.charge(Phase::Ensemble);

        let Plan { space, options, system, solver, .. } = &mut self.plan;
        let operator = stage.operator(options, wind, implicit_viscosity);
        effort.reused = reuse.serves(operator.mass);
        if effort.reused
            && let Some(kept) = reuse.restore(options.grad_div)
        {
            *factorizations += 1;
            system.assemble(space, &kept);
            solver.factor(system.matrix())?;
            self.timings.charge(Phase::Factor);
        }
        *factorizations += usize::from(!effort.reused);
        system.assemble(space, &operator);
        self.timings.charge(Phase::Matrix);
        if effort.reused {
            solver.reuse(system.matrix())?
        } else {
            solver.factor(system.matrix())?
        }
        // The main block is positive definite, so only the mesh can make the matrix singular: once is enough.
        if index == 0 && stage.time == options.time(options.given_levels()) {
            solver.ensure_regular(system.matrix())?;
        }
        self.timings.charge(Phase::Factor);
        Ok(())
    }

    fn solve_panel(&mut self, stage: &Stage, index: usize) -> Result<(), StepError> {
        let Plan { space, problem, system, solver, .. } = &mut self.plan;
        let Workspace {
            wind,
            mean_viscosity,
            rhs,
            solution,
            kept_loads,
            backward_error,
            effort,
            factorizations,
            ..
        } = &mut self.workspace;
        let (panel, force) = (&mut self.panels[index], problem.force.as_deref());
        let (members, viscosity) = (&panel.members[..], &*problem.viscosity);
        let Coefficients { history, extrapolation, .. } = stage.coefficients();
        let rates: Vec<f64> = history.iter().map(|factor| factor / stage.step).collect();
        let load = Load {
            members,
            time: stage.time,
            levels: panel.levels(),
            history: &rates,
            extrapolation,
            wind,
            viscosity,
            mean_viscosity,
            force,
        };
        let reactions = system.load(space, &load, rhs)?;
        kept_loads.iter_mut().for_each(|kept| kept.push(rhs.clone()));
        self.timings.charge(Phase::Load);

        match solver.solve(system.matrix(), rhs, solution) {
            Ok(report) => {
                *backward_error = backward_error.max(report.backward_error);
                effort.refinements = effort.refinements.max(report.refinements);
                effort.refactored |= report.refactored;
                *factorizations += usize::from(report.refactored);
            }
            Err(error) => {
                space.check_data(force, stage.time, members)?;
                return Err(self.blame(error, index..index + 1, stage));
            }
        }
        self.timings.charge(Phase::Solve);

        panel.forces = Some(system.finish(space, reactions, solution));
        self.timings.charge(Phase::Measure);
        *solution = panel.push(std::mem::take(solution), stage.replaces);
        self.timings.charge(Phase::Ensemble);
        Ok(())
    }

    /// A matrix that was regular in the first step fails later only because the flow has blown up.
    fn blame(&self, error: SolverError, panels: Range<usize>, stage: &Stage) -> StepError {
        let members = self.panels[panels].iter().flat_map(|panel| &panel.members);
        let strongest = members.max_by(|&&a, &&b| self.norms[a].energy.total_cmp(&self.norms[b].energy));
        match (strongest, &error) {
            (
                Some(&member),
                SolverError::Singular { .. } | SolverError::Inaccurate { .. } | SolverError::NotFinite { .. },
            ) if self.steps >= self.plan.options.given_levels() => self.diverged(
                member,
                stage.time,
                format!("its energy had reached {:.1e}, and {error}", self.norms[member].energy),
            ),
            _ => explain(&self.plan.space, error),
        }
    }
}
