//! One solve for every member: the scheme itself.

use std::collections::BTreeMap;
use std::ops::Range;

use eev_fem::{Block, Load, Operator};
use eev_solver::SolverError;
use rayon::prelude::*;

use crate::ensemble::{PANEL, add_member_sums};
use crate::plan::explain;
use crate::scheme::{COEFFICIENTS, Coefficients};
use crate::viscosity::Survey;
use crate::{Phase, Plan, Site, StepError, Stepper};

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
}

#[derive(Default)]
pub(crate) struct Workspace {
    /// ν_T at each quadrature point.
    pub eddy_viscosity: Vec<f64>,
    pub backward_error: f64,
    pub kept_loads: Option<Vec<Block>>,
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

fn divide(sums: Vec<f64>, members: usize) -> Vec<f64> {
    sums.into_iter().map(|sum| sum / members as f64).collect()
}

fn survey_group(plan: &Plan, group: usize) -> Survey {
    Survey::new(&*plan.problem.viscosity, plan.space.quadrature_points(), &plan.groups[group].members)
}

impl Stepper {
    /// All reductions come before the first solve, so a process that fails leaves nobody waiting.
    pub(crate) fn advance(&mut self, stage: Stage) -> Result<(), StepError> {
        self.workspace.backward_error = 0.0;
        let all = self.member_sums(&stage, 0..self.panels.len());
        self.workspace.mean = self.team_mean(all, self.plan.problem.members);
        let mut split_means = BTreeMap::new();
        for group in self.plan.split_groups.clone() {
            let sums = self.member_sums(&stage, self.panels_of(group));
            split_means.insert(group, self.team_mean(sums, self.plan.groups[group].members.len()));
        }

        let outcome = self.update_eddy_viscosity(&stage).and_then(|()| {
            (0..self.plan.share.len()).try_for_each(|index| {
                let split_mean = split_means.remove(&self.plan.share[index].0);
                self.advance_group(&stage, index, split_mean)
            })
        });
        let outcome = self.plan.options.team.agree(outcome, StepError::Elsewhere);
        self.timings.charge(Phase::Exchange);
        outcome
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
            None => divide(self.member_sums(stage, panels.clone()), members),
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

    /// Σ U_j over some panels.
    fn member_sums(&self, stage: &Stage, panels: Range<usize>) -> Vec<f64> {
        let mut sums = vec![0.0; self.plan.space.unknowns()];
        for panel in &self.panels[panels] {
            add_member_sums(&panel.levels, stage.coefficients().extrapolation, &mut sums);
        }
        sums
    }

    /// Ū of members that are spread over the team.
    fn team_mean(&mut self, mut sums: Vec<f64>, members: usize) -> Vec<f64> {
        self.timings.charge(Phase::Ensemble);
        self.plan.options.team.sum(&mut sums);
        self.timings.charge(Phase::Exchange);
        divide(sums, members)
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
            self.plan.space.add_fluctuations(&panel.levels, factors, mean, sums, maxima);
        }
        self.timings.charge(Phase::Ensemble);
        let Plan { space, options, .. } = &self.plan;
        let Workspace { mean, eddy_viscosity, fluctuation_maxima, .. } = &mut self.workspace;
        options.team.sum(eddy_viscosity);
        options.team.max(fluctuation_maxima);
        self.timings.charge(Phase::Exchange);

        space.split_by_cells(eddy_viscosity, 1).into_par_iter().try_for_each(|(cells, values)| {
            let points = cells.flat_map(|cell| space.cell_points(cell).map(move |point| (cell, point)));
            points.zip(values).try_for_each(|((cell, point), value)| {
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
            eddy_viscosity, wind, mean_viscosity, implicit_viscosity, surveys, kept_loads, ..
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
        let mass = stage.coefficients().beta / stage.step;
        system.assemble(
            space,
            &Operator { mass, grad_div: options.grad_div, wind, viscosity: implicit_viscosity },
        );
        self.timings.charge(Phase::Matrix);
        solver.factor(system.matrix())?;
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
            mean_viscosity, rhs,
            solution,
            kept_loads,
            backward_error,
            ..
        } = &mut self.workspace;
        let (panel, force) = (&mut self.panels[index], problem.force.as_deref());
        let (members, viscosity) = (&panel.members[..], &*problem.viscosity);
        let Coefficients { history, extrapolation, .. } = stage.coefficients();
let rates: Vec<f64> = history.iter().map(|factor| factor / stage.step).collect();
let load = Load { members, time: stage.time, levels: &panel.levels, history: &rates, extrapolation,
            wind,
            viscosity,
            mean_viscosity,
            force,
        };
        let reactions = system.load(space, &load, rhs)?;
        kept_loads.iter_mut().for_each(|kept| kept.push(rhs.clone()));
        self.timings.charge(Phase::Load);

        match solver.solve(system.matrix(), rhs, solution) {
            Ok(report) => *backward_error = backward_error.max(report.backward_error),
            Err(error) => {
                space.check_data(force, stage.time, members)?;
                return Err(self.blame(error, index..index + 1, stage));
            }
        }
        self.timings.charge(Phase::Solve);

        panel.forces = Some(system.finish(space, reactions, solution));
        let free = stage.replaces.map(|level| panel.levels.remove(level)).unwrap_or_default();
        panel.levels.insert(0, std::mem::replace(solution, free));
        self.timings.charge(Phase::Measure);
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
