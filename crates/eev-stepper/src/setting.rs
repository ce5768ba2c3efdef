//! What stays the same throughout a run, and what every part of the stepper may read.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use eev_fem::implicit::Physics;
use eev_fem::{Rest, Space};

use crate::groups::{distribute, form_groups};
use crate::panel::PANEL;
use crate::speeds::{self, Speeds};
use crate::timings::Clock;
use crate::viscosity::Survey;
use crate::{Adaptive, Feature, Group, Options, Problem, Start, StepError, Team};

pub(crate) struct Setting {
    pub space: Arc<Space>,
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
    /// Once this is set, a steady iteration gives up.
    pub stop: OnceLock<Arc<AtomicBool>>,
    /// The area or volume of the domain.
    measure: f64,
    /// Its hydraulic diameter.
    pub width: f64,
    /// The terms of the flow.
    pub physics: Physics,
}

impl Setting {
    pub fn new(space: Arc<Space>, problem: Problem, options: Options) -> Result<Self, StepError> {
        let at_any_rest = Rest { shear_rate: 0.0, viscosity: 0.0 };
        let features = [
            (Feature::SteadyFlow, options.is_steady()),
            (Feature::AdaptiveSteps, options.adaptive.is_some()),
            // A closure counts as changing in time unless it says otherwise, so that is no reason to refuse it.
            (Feature::ChangingViscosity, problem.viscosity.follows_shear()),
            (Feature::Scalars, space.scalars().len() > 0),
            (Feature::Feedback, physics(&problem, &options, at_any_rest).is_extended(&space)),
            (Feature::Circuit, space.has_circuits()),
            (Feature::Windkessel, options.start == Start::Exact && !space.stores(0.0, &[0]).is_empty()),
        ];
        for (feature, _) in features.into_iter().filter(|(_, is_used)| *is_used) {
            options.admit(feature).map_err(|reason| StepError::Invalid(reason.into()))?;
        }
        if let Some(Adaptive { tolerance, end, first_step }) = options.adaptive {
            let in_range = [tolerance, end, first_step.unwrap_or(end)]
                .iter()
                .all(|value| value.is_normal() && *value > 0.0);
            if !in_range || options.is_steady() {
                let needs = "a tolerance, an end and a first step > 0, and a BDF scheme";
                return Err(StepError::Invalid(format!("steps that choose themselves need {needs}")));
            }
        }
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
        let measure = (0..space.quadrature_points().len()).map(|point| space.weight(point)).sum();
        let (width, clock) = (speeds::width(&space, measure), Clock::new());
        let speeds = Speeds { space: &space, problem: &problem, options: &options, width };
        let resting_shear = if problem.viscosity.follows_shear() { speeds.shear_rate() } else { 0.0 };
        let (groups, viscosity) = form_groups(&space, &problem, &options, resting_shear)?;
        if options.is_steady() && space.scalars().len() > 0 {
            let members = Vec::from_iter(0..problem.members);
            members.chunks(PANEL).try_for_each(|members| space.check_steady_scalars(members))?;
        }
        let physics = physics(
            &problem,
            &options,
            Rest { shear_rate: resting_shear, viscosity: viscosity.lowest.value },
        );
        let mut shares = distribute(&groups, options.team.size());
        let is_split = |(group, part): &&(usize, Range<usize>)| {
            groups.len() > 1 && part.start == 0 && part.end < groups[*group].members.len()
        };
        let split_groups = shares.iter().flatten().filter(is_split).map(|(group, _)| *group).collect();
        let share = shares.swap_remove(options.team.rank());
        let mut setting = Self {
            measure,
            width,
            physics,
            space,
            problem,
            options,
            groups,
            share,
            split_groups,
            viscosity,
            clock,
            stop: OnceLock::new(),
        };
        if setting.options.is_steady() {
            setting.options.step = setting.pseudo_step(setting.speeds().given(), true);
        }
        Ok(setting)
    }

    /// The natural length of a steady iteration's step at this speed: two passages through the domain's width.
    ///
    /// A force has given a flow at rest no speed yet. Later it may be one that the pressure balances.
    pub fn pseudo_step(&self, speed: f64, is_at_rest: bool) -> f64 {
        const PASSAGES: f64 = 2.0;
        let falling = if is_at_rest { self.speeds().falling(0.0, 0) } else { 0.0 };
        PASSAGES * self.width / speed.max(falling.min(f64::MAX)).max(self.viscosity.lowest.value / self.width)
    }

    pub fn ensure_wanted(&self) -> Result<(), StepError> {
        if self.stop.get().is_some_and(|stop| stop.load(Ordering::Relaxed)) {
            Err(StepError::Interrupted)
        } else {
            Ok(())
        }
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

    pub fn speeds(&self) -> Speeds<'_> {
        Speeds { space: &self.space, problem: &self.problem, options: &self.options, width: self.width }
    }

    /// The viscosities at time 0, and at rest.
    pub fn survey(&self, members: &[usize]) -> Survey {
        Survey::new(
            &*self.problem.viscosity,
            self.space.quadrature_points(),
            members,
            self.physics.rest.shear_rate,
        )
    }

    pub fn viscosity_changes(&self) -> bool {
        !self.problem.viscosity.reads().is_empty() || self.problem.viscosity.changes_in_time()
    }
}

fn physics(problem: &Problem, options: &Options, rest: Rest) -> Physics {
    Physics {
        viscosity: problem.viscosity.clone(),
        force: problem.force.clone(),
        own: problem.terms.clone(),
        grad_div: [options.grad_div, options.local_grad_div],
        rest,
    }
}
