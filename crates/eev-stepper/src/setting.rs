//! What stays the same throughout a run, and what every part of the stepper may read.

use std::ops::Range;

use eev_fem::Space;

use crate::groups::{distribute, form_groups};
use crate::panel::PANEL;
use crate::timings::Clock;
use crate::viscosity::Survey;
use crate::{Group, Options, Problem, StepError, Team};

pub(crate) struct Setting {
    pub space: Space,
    pub problem: Problem,
    pub options: Options,
    pub groups: Vec<Group>,
    /// This process's groups, and which of their members are its own.
    pub share: Vec<(usize, Range<usize>)>,
    /// The groups, other than a whole ensemble, that several processes have a part of.
    pub split_groups: Vec<usize>,
    /// The viscosities of the whole ensemble.
    pub viscosity: Survey,
    pub clock: Clock,
    /// The area or volume of the domain.
    measure: f64,
}

impl Setting {
    pub fn new(space: Space, problem: Problem, options: Options) -> Result<Self, StepError> {
        let in_range = |value: f64| (0.0..=f64::MAX).contains(&value);
        if problem.members == 0
            || !in_range(options.step)
            || options.step == 0.0
            || !in_range(options.grad_div)
            || !in_range(options.local_grad_div)
        {
            return Err(StepError::Invalid(
                "an ensemble needs a member, a time step > 0 and a grad-div factor ≥ 0".into(),
            ));
        }
        let (groups, viscosity) = form_groups(&space, &problem, &options)?;
        let mut shares = distribute(&groups, options.team.size());
        let is_split = |(group, part): &&(usize, Range<usize>)| {
            groups.len() > 1 && part.start == 0 && part.end < groups[*group].members.len()
        };
        let split_groups = shares.iter().flatten().filter(is_split).map(|(group, _)| *group).collect();
        let share = shares.swap_remove(options.team.rank());
        let measure = (0..space.quadrature_points().len()).map(|point| space.weight(point)).sum();
        Ok(Self {
            measure,
            space,
            problem,
            options,
            groups,
            share,
            split_groups,
            viscosity,
            clock: Clock::new(),
        })
    }

    pub fn team(&self) -> &dyn Team {
        &*self.options.team
    }

    /// The members of one entry of `share`, panel by panel.
    pub fn blocks_of(&self, (group, part): &(usize, Range<usize>)) -> std::slice::Chunks<'_, usize> {
        self.groups[*group].members[part.clone()].chunks(PANEL)
    }

    pub fn smallest_cell(&self) -> f64 {
        self.space.cell_sizes().iter().copied().fold(f64::MAX, f64::min)
    }

    /// The root-mean-square speed of a flow with this energy.
    pub fn speed(&self, energy: f64) -> f64 {
        (2.0 * energy / self.measure).sqrt()
    }

    pub fn survey(&self, members: &[usize]) -> Survey {
        Survey::new(&*self.problem.viscosity, self.space.quadrature_points(), members)
    }
}
