//! What the data tell of a flow's speeds before it is known.

use eev_fem::{Block, Scalar, Space};
use eev_mesh::{Facet, norm};

use crate::{Options, Problem};

#[derive(Clone, Copy)]
pub(crate) struct Speeds<'a> {
    pub space: &'a Space,
    pub problem: &'a Problem,
    pub options: &'a Options,
    pub width: f64,
}

impl Speeds<'_> {
    /// The largest initial or boundary speed of a few members, at a few early times.
    pub fn given(self) -> f64 {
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

    /// That of a free fall through the domain's width, under a member's force and its given pressures.
    pub fn falling(self, time: f64, member: usize) -> f64 {
        let force = self.space.largest_vector(
            self.problem.force.as_deref(),
            self.space.mesh().points(),
            time,
            member,
        );
        (self.width * force + self.space.pressure_drop(time, member)).sqrt()
    }

    /// The first member's capacity and conductivity of a scalar, at the start and at one point.
    pub fn properties(self, scalar: &Scalar) -> [f64; 2] {
        [&scalar.capacity, &scalar.conductivity].map(|field| {
            let mut values = Block::zeros(1, 1);
            field.evaluate(&self.space.quadrature_points()[..1], 0.0, &[0], &mut values);
            values.row(0)[0]
        })
    }

    /// The largest of those of the scalars, or zero.
    pub fn diffusivity(self) -> f64 {
        let diffusivities = self.space.scalars().map(|scalar| self.properties(scalar)).map(|[c, k]| k / c);
        diffusivities.filter(|own| own.is_finite()).fold(0.0, f64::max)
    }

    /// The shear rate that a fluid at rest is about to have: that of the given speeds, or the one whose stress
    /// holds what drives it. Only a preconditioner depends on it.
    pub fn shear_rate(self) -> f64 {
        let falling = [0, 1, 7, 49]
            .map(|steps| self.falling(self.options.time(steps), 0))
            .into_iter()
            .fold(0.0, f64::max);
        let holds = |rate: &f64| {
            let (rates, mut values) = (Block::from_fn(1, 1, |_, _| *rate), Block::zeros(1, 1));
            self.problem.viscosity.evaluate_at_shear(
                &self.space.quadrature_points()[..1],
                0.0,
                &[0],
                &rates,
                &mut values,
            );
            values.row(0)[0] * rate >= 0.1 * falling * falling
        };
        let fastest = falling / self.width;
        let driven = (0..100)
            .map(|halvings| fastest / 2f64.powi(halvings))
            .take_while(holds)
            .last()
            .unwrap_or(fastest);
        Some(driven.max(self.given() / self.width))
            .filter(|rate| rate.is_normal())
            .unwrap_or(self.options.step.recip())
    }
}

/// The hydraulic diameter of a domain of this measure: the side of a square or a cube, and twice the height of a
/// long channel. A slab has that of its plane.
pub(crate) fn width(space: &Space, measure: f64) -> f64 {
    let mesh = space.mesh();
    let area = |facet: &Facet| {
        let shape = mesh.shape(facet.cell);
        let (middle, normal) = shape.side_quadrature(facet.side, 1)[0];
        norm(mesh.mapping(facet.cell, &shape.quadratic_basis(middle)).normal(normal))
    };
    let surface: f64 = mesh.facets().iter().map(area).sum();
    match space.slab_depth() {
        Some(depth) => 4.0 * measure / (surface - 2.0 * measure / depth),
        None => 2.0 * mesh.dimension() as f64 * measure / surface,
    }
}
