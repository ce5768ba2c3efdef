//! The coefficients that some members would have in one flow, summarized for the matrix that they share.

use std::ops::Range;
use std::sync::Arc;

use eev_dense::{LANES, Lanes};
use eev_mesh::norm;
use eev_physics::{AnyTerm, Dual, Number};
use rayon::prelude::*;

use super::{Convection, Departures};
use crate::boundary::Wall;
use crate::field::{BATCH, Variable, When};
use crate::layout::Subsystem;
use crate::local::{Local, broadcast};
use crate::physics::Physics;
use crate::scalars::Exchange;
use crate::sites::Sites;
use crate::{Block, Field, Rest, Space};

/// So many members are evaluated at a time.
const MEMBERS: usize = 3 * LANES;

/// A property is the geometric middle of the members' range, from which the extremes differ by the same factor. All
/// else is their mean.
#[derive(Default)]
pub struct Typical {
    pub(super) force: TypicalField,
    /// Only its derivatives count.
    pub(super) viscosity: TypicalField,
    pub(super) own: Vec<(Arc<dyn AnyTerm>, TypicalField)>,
    first_scalar: usize,
    scalars: Vec<TypicalScalar>,
    /// The time derivative of each unknown. If it is empty, they count as zero.
    pub rates: Vec<f64>,
}

pub(crate) struct TypicalScalar {
    /// c, k and s.
    pub coefficients: [TypicalField; 3],
    /// The entries of its terms on the boundary, each with its row and its column.
    pub walls: Vec<(usize, usize, f64)>,
}

/// Its values and its derivatives at each quadrature point, or once for all. If it has none, it is zero.
#[derive(Default)]
pub(crate) struct TypicalField {
    pub values: Vec<f64>,
    stride: usize,
    partials: Vec<(Variable, Vec<f64>)>,
}

impl TypicalField {
    const NONE: Self = Self { values: Vec::new(), stride: 0, partials: Vec::new() };

    pub fn follows(&self, variable: Variable) -> bool {
        self.partials.iter().any(|(own, _)| *own == variable)
    }

    /// With its derivative, from those of the variables.
    #[inline(always)]
    pub fn at(&self, point: usize, component: usize, slope: impl Fn(Variable) -> Lanes) -> Dual {
        let index = point * self.stride + component;
        let mut sum = Lanes::ZERO;
        for (variable, partials) in &self.partials {
            sum += slope(*variable) * partials[index];
        }
        Dual::from_parts(Lanes::splat(self.values.get(index).copied().unwrap_or(0.0)), sum)
    }
}

/// One flow, and the members that are surveyed in it.
struct Survey<'a> {
    space: &'a Space,
    state: Block,
    /// At each quadrature point, if anything reads them.
    shear_rates: Block,
    when: When<'a>,
}

impl Typical {
    pub(super) const NONE: Self = Self {
        force: TypicalField::NONE,
        viscosity: TypicalField::NONE,
        own: Vec::new(),
        first_scalar: 0,
        scalars: Vec::new(),
        rates: Vec::new(),
    };

    /// Those of a subsystem at a state, with the derivatives that the departures leave.
    pub fn new(
        space: &Space,
        (physics, subsystem): (&Physics, &Subsystem),
        state: &[f64],
        when: When<'_>,
        departures: Departures,
    ) -> Self {
        let reads = |field: &Arc<dyn Field>| field.reads().into_iter();
        let needs_shear =
            physics.own.iter().flat_map(|own| reads(&own.coefficient)).any(|own| own == Variable::ShearRate)
                || reads(&physics.viscosity)
                    .any(|own| own != Variable::ShearRate || !departures.freezes_shear);
        let is_plain = subsystem.scalars.is_empty() && physics.own.is_empty() && !needs_shear;
        if is_plain && physics.force.iter().flat_map(reads).next().is_none() {
            return Self::NONE;
        }
        let survey = Survey::new(space, state, when, needs_shear.then_some(physics.rest));
        let is_newton = departures.convection != Convection::Picard;
        let mut unknown = Vec::from_iter(subsystem.scalars.clone().map(Variable::Scalar));
        let mut typical = Self { first_scalar: subsystem.scalars.start, ..Self::NONE };
        if subsystem.has_flow {
            unknown.extend((0..space.dimension()).map(Variable::Velocity));
            unknown.extend((!departures.freezes_shear).then_some(Variable::ShearRate));
        }
        let by_properties = if is_newton { &unknown[..] } else { &[] };
        if subsystem.has_flow {
            if let Some(force) = &physics.force {
                typical.force = survey.field(&**force, space.dimension(), mean, &unknown);
            }
            if needs_shear {
                typical.viscosity = survey.field(&*physics.viscosity, 1, middle, by_properties);
            }
            let own = physics
                .own
                .iter()
                .map(|own| (own.term.clone(), survey.field(&*own.coefficient, 1, mean, &unknown)));
            typical.own = own.collect();
        }
        for index in subsystem.scalars.clone() {
            let scalar = &space.carried[index].scalar;
            let [capacity, conductivity] = [&scalar.capacity, &scalar.conductivity]
                .map(|field| survey.field(&**field, 1, middle, by_properties));
            let source = scalar.source.as_ref().map(|source| survey.field(&**source, 1, mean, &unknown));
            let mut source = source.unwrap_or_default();
            for (_, slopes) in
                source.partials.iter_mut().filter(|own| !is_newton && own.0 == Variable::Scalar(index))
            {
                slopes.iter_mut().for_each(|slope| *slope = slope.min(0.0));
            }
            let by_walls = unknown.iter().filter(|own| match own {
                Variable::Velocity(_) => is_newton,
                other => matches!(other, Variable::Scalar(_)),
            });
            let walls = by_walls.flat_map(|&variable| survey.wall_entries(index, variable)).collect();
            typical.scalars.push(TypicalScalar { coefficients: [capacity, conductivity, source], walls });
        }
        typical
    }

    /// The middle of some members' viscosities at each quadrature point, in one flow.
    pub fn viscosity(space: &Space, physics: &Physics, state: &[f64], when: When<'_>) -> Vec<f64> {
        let survey = Survey::new(
            space,
            state,
            when,
            physics.viscosity.reads().contains(&Variable::ShearRate).then_some(physics.rest),
        );
        let values = survey.field(&*physics.viscosity, 1, middle, &[]).values;
        values.into_iter().cycle().take(space.quadrature_points().len()).collect()
    }

    /// The largest force that a unit of a scalar adds.
    pub fn buoyancy(&self, scalar: usize) -> f64 {
        let partials =
            self.force.partials.iter().filter(|(variable, _)| *variable == Variable::Scalar(scalar));
        partials.flat_map(|(_, slopes)| slopes).fold(0.0, |largest, slope| slope.abs().max(largest))
    }

    pub(crate) fn scalar(&self, scalar: usize) -> &TypicalScalar {
        &self.scalars[scalar - self.first_scalar]
    }
}

/// The sum, the least and the greatest of some members' values.
#[derive(Clone, Copy)]
struct Totals {
    sum: f64,
    least: f64,
    greatest: f64,
}

fn mean(range: Totals, members: usize) -> f64 {
    range.sum / members as f64
}

/// A property that is not positive is the members' own fault to report, and must not spoil the matrix first.
fn middle(range: Totals, _: usize) -> f64 {
    let candidates = [range.least.sqrt() * range.greatest.sqrt(), range.greatest.abs()];
    candidates.into_iter().find(|value| value.is_normal()).unwrap_or(1.0)
}

impl<'a> Survey<'a> {
    fn new(space: &'a Space, state: &[f64], when: When<'a>, rest: Option<Rest>) -> Self {
        let state = Block::from_fn(state.len(), 1, |row, _| state[row]);
        let mut shear_rates = Block::default();
        if let Some(rest) = rest {
            space.shear_rates(&state, rest, &mut shear_rates);
        }
        Self { space, state, shear_rates, when }
    }

    fn field(
        &self,
        field: &dyn Field,
        components: usize,
        summary: fn(Totals, usize) -> f64,
        by: &[Variable],
    ) -> TypicalField {
        let geometry = &self.space.geometry;
        let everywhere = |evaluate: &(dyn Fn(&Local<'_>) -> Block + Sync),
                          summary: fn(Totals, usize) -> f64| {
            let of_batch = |cells: Range<usize>| {
                let points = geometry.points_of(&cells);
                let sites = Sites::Points(cells);
                let positions = &sites.positions(self.space);
                let single = |variable: Variable| match variable {
                    Variable::ShearRate => {
                        Block::from_fn(points.len(), 1, |row, _| self.shear_rates.row(points.start + row)[0])
                    }
                    _ => sites.read(self.space, variable, &self.state),
                };
                let of_members = |when: When<'_>| {
                    evaluate(&Local {
                        positions,
                        when,
                        read: &|own| broadcast(&single(own), when.members.len()),
                    })
                };
                self.summarize(of_members, summary)
            };
            if field.is_uniform() {
                return of_batch(0..1)[..components].to_vec();
            }
            let batches = geometry.runs.par_iter().flat_map_iter(|run| geometry.batches(run.clone(), BATCH));
            batches.flat_map_iter(of_batch).collect()
        };
        let read = field.reads().into_iter().enumerate().filter(|(_, variable)| by.contains(variable));
        let partial =
            |(by, variable)| (variable, everywhere(&|local| local.partial(field, components, by), mean));
        TypicalField {
            values: everywhere(&|local| local.values(field, components), summary),
            stride: if field.is_uniform() { 0 } else { components },
            partials: read.map(partial).collect(),
        }
    }

    /// Each row's summary over all members. What is not finite is left to the members' own equations.
    fn summarize(
        &self,
        of_members: impl Fn(When<'_>) -> Block,
        summary: fn(Totals, usize) -> f64,
    ) -> Vec<f64> {
        let mut ranges = Vec::new();
        for members in self.when.members.chunks(MEMBERS) {
            let values = of_members(When { members, ..self.when });
            ranges.resize(
                values.rows(),
                Totals { sum: 0.0, least: f64::INFINITY, greatest: f64::NEG_INFINITY },
            );
            for (row, range) in ranges.iter_mut().enumerate() {
                for &value in values.row(row).iter().filter(|value| value.is_finite()) {
                    *range = Totals {
                        sum: range.sum + value,
                        least: range.least.min(value),
                        greatest: range.greatest.max(value),
                    };
                }
            }
        }
        ranges.into_iter().map(|range| summary(range, self.when.members.len())).collect()
    }

    /// Those of a scalar's rows in the columns of one variable.
    fn wall_entries(&self, index: usize, variable: Variable) -> Vec<(usize, usize, f64)> {
        let space = self.space;
        let carried = &space.carried[index];
        let mut entries = Vec::new();
        let mut add = |walls: &[Wall], gains: &dyn Fn(&Exchange<'_>) -> Vec<Dual>| {
            let points = &Vec::from_iter(Wall::points_of(walls));
            let of_members = |when: When<'_>| {
                let members = when.members.len();
                let read = |own| broadcast(&Sites::Walls(points).read(space, own, &self.state), members);
                let changes = |own| Block::from_fn(points.len(), members, |_, _| f64::from(own == variable));
                let gains =
                    gains(&Exchange { space, scalar: index, points, when, read: &read, changes: &changes });
                let mut slopes = Block::zeros(points.len(), members);
                slopes.lanes_mut().iter_mut().zip(gains).for_each(|(slope, gain)| *slope = gain.last_part());
                slopes
            };
            let mut slopes = &self.summarize(of_members, mean)[..];
            for wall in walls {
                let own;
                (own, slopes) = slopes.split_at(wall.points.len());
                let pairs = wall.on_facet.iter().flat_map(|&a| wall.on_facet.iter().map(move |&b| (a, b)));
                for (a, b) in pairs.filter(|_| own.iter().any(|&slope| slope != 0.0)) {
                    let terms = wall.points.iter().zip(own);
                    let entry = terms.map(|(point, slope)| {
                        -slope * norm(point.normal) * point.values[a] * point.values[b]
                    });
                    let column = match variable {
                        Variable::Velocity(axis) => space.velocity_unknowns(wall.nodes[b]).start + axis,
                        Variable::Scalar(other) => space.layout.scalar_unknown(other, wall.nodes[b]),
                        _ => unreachable!("no flux reads {variable:?}"),
                    };
                    entries.push((space.layout.scalar_unknown(index, wall.nodes[a]), column, entry.sum()));
                }
            }
        };
        for (rule, walls) in &carried.boundaries.exchanging {
            add(walls, &|exchange| exchange.gains(&carried.scalar.boundaries[*rule].1));
        }
        for passage in &carried.boundaries.passages {
            let before = Lanes::splat(self.state.row(passage.stores(space, index)[0])[0]);
            add(&passage.walls, &|exchange| {
                let crossings = exchange.crossings::<Dual>(&vec![before; exchange.width()]);
                exchange.entering_gains(&Vec::from_iter(crossings.iter().map(|own| own.outside.lagged(0.0))))
            });
        }
        entries
    }
}
