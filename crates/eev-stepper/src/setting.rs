//! What stays the same throughout a run, and what every part of the stepper may read.

use std::ops::Range;

use eev_fem::Space;
use eev_mesh::{Facet, Mesh, norm};

use crate::groups::{distribute, form_groups};
use crate::panel::PANEL;
use crate::timings::Clock;
use crate::viscosity::Survey;
use crate::{Adaptive, Group, Model, Options, Problem, Start, StepError, Team};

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
    /// Its hydraulic diameter: the side of a square or a cube, and twice the height of a long channel.
    pub width: f64,
}

impl Setting {
    pub fn new(space: Space, problem: Problem, options: Options) -> Result<Self, StepError> {
        if options.is_steady() && options.model != Model::NavierStokes {
            return Err(StepError::Invalid("a steady flow needs `model: NavierStokes`".into()));
        }
        if let Some(Adaptive { tolerance, end, first_step }) = options.adaptive {
            let in_range = [tolerance, end, first_step.unwrap_or(end)]
                .iter()
                .all(|value| value.is_normal() && *value > 0.0);
            if !in_range
                || options.model != Model::NavierStokes
                || options.is_steady()
                || options.start == Start::Exact
            {
                let needs = "a tolerance, an end and a first step > 0, NavierStokes, a BDF scheme and a computed start";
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
        let (groups, viscosity) = form_groups(&space, &problem, &options)?;
        let mut shares = distribute(&groups, options.team.size());
        let is_split = |(group, part): &&(usize, Range<usize>)| {
            groups.len() > 1 && part.start == 0 && part.end < groups[*group].members.len()
        };
        let split_groups = shares.iter().flatten().filter(is_split).map(|(group, _)| *group).collect();
        let share = shares.swap_remove(options.team.rank());
        let measure = (0..space.quadrature_points().len()).map(|point| space.weight(point)).sum();
        let (width, clock) = (2.0 * space.dimension() as f64 * measure / surface(space.mesh()), Clock::new());
        let mut setting =
            Self { measure, width, space, problem, options, groups, share, split_groups, viscosity, clock };
        if setting.options.is_steady() {
            setting.options.step = setting.pseudo_step(setting.expected_speed(), true);
        }
        Ok(setting)
    }

    /// The natural length of a steady iteration's step at this speed: two passages through the domain's width.
    ///
    /// A force has given a flow at rest no speed yet. Later it may be one that the pressure balances.
    pub fn pseudo_step(&self, speed: f64, is_at_rest: bool) -> f64 {
        const PASSAGES: f64 = 2.0;
        let force = self.problem.force.as_deref().filter(|_| is_at_rest);
        let falling =
            (self.width * self.space.largest_vector(force, self.space.mesh().points(), 0.0, 0)).sqrt();
        PASSAGES * self.width / speed.max(falling.min(f64::MAX)).max(self.viscosity.lowest.value / self.width)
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

    /// The largest initial or boundary speed of a few members, at a few early times.
    pub fn expected_speed(&self) -> f64 {
        let Self { space, problem, options, .. } = self;
        let of_member = |member: usize| {
            let initial =
                space.largest_vector(problem.initial.as_deref(), space.mesh().points(), 0.0, member);
            [1, 7, 49]
                .map(|steps| space.boundary_speed(options.time(steps), member))
                .into_iter()
                .fold(initial, f64::max)
        };
        let speeds = (0..problem.members).step_by(problem.members.div_ceil(4)).map(of_member);
        speeds.filter(|speed| speed.is_finite()).fold(0.0, f64::max)
    }

    pub fn survey(&self, members: &[usize]) -> Survey {
        Survey::new(&*self.problem.viscosity, self.space.quadrature_points(), members)
    }
}

fn surface(mesh: &Mesh) -> f64 {
    let area = |facet: &Facet| {
        let shape = mesh.shape(facet.cell);
        let (middle, normal) = shape.side_quadrature(facet.side, 1)[0];
        norm(mesh.mapping(facet.cell, &shape.quadratic_basis(middle)).normal(normal))
    };
    mesh.facets().iter().map(area).sum()
}
