//! What a scalar gains through the boundary.

use eev_dense::Lanes;
use eev_mesh::norm;
use eev_physics::Number;
use eev_physics::scalar::{entering_flux, transfer_flux};

use super::{Carried, ScalarCondition};
use crate::boundary::{Wall, WallPoint};
use crate::field::{Variable, When};
use crate::local::{Local, Reader};
use crate::sites::Sites;
use crate::{Block, Space};

/// One scalar on some points of the boundary. Each result has the lanes of one point after the other.
pub(crate) struct Exchange<'a> {
    pub space: &'a Space,
    pub scalar: usize,
    pub points: &'a [(&'a Wall, &'a WallPoint)],
    pub when: When<'a>,
    pub read: Reader<'a>,
    /// The direction of the derivative, for dual numbers.
    pub changes: Reader<'a>,
}

/// What passes an opening, for eight members.
pub(crate) struct Crossing<R> {
    /// The volumes in unit time.
    pub leaving: R,
    pub entering: R,
    /// The value of what enters.
    pub outside: R,
}

impl Exchange<'_> {
    fn local<T>(&self, work: impl FnOnce(&Local<'_>) -> T) -> T {
        let positions = &Sites::Walls(self.points).positions(self.space);
        work(&Local { positions, when: self.when, read: self.read })
    }

    pub fn width(&self) -> usize {
        self.when.members.len().div_ceil(eev_dense::LANES)
    }

    pub fn variable<R: Number>(&self, variable: Variable) -> Vec<R> {
        self.local(|local| local.variable(variable, self.changes))
    }

    pub fn field<R: Number>(&self, field: &dyn crate::Field) -> Vec<R> {
        self.local(|local| local.field(field, self.changes))
    }

    /// Multiplies values by the areas that their points stand for.
    pub fn times_areas(&self, mut values: Vec<Lanes>) -> Vec<Lanes> {
        for (row, (_, point)) in values.chunks_mut(self.width()).zip(self.points) {
            row.iter_mut().for_each(|value| *value = *value * norm(point.normal));
        }
        values
    }

    /// u·n
    pub fn outward_speeds<R: Number>(&self) -> Vec<R> {
        let width = self.width();
        let mut speeds = vec![R::zero(); self.points.len() * width];
        for axis in 0..self.space.dimension() {
            let velocities = self.variable::<R>(Variable::Velocity(axis));
            for (index, speed) in speeds.iter_mut().enumerate() {
                let normal = self.points[index / width].1.normal;
                *speed += velocities[index] * (normal[axis] / norm(normal));
            }
        }
        speeds
    }

    /// The gain per area under a condition that is no given value.
    pub fn gains<R: Number>(&self, condition: &ScalarCondition) -> Vec<R> {
        match condition {
            ScalarCondition::Value(_) => unreachable!("a given value has no flux of its own"),
            ScalarCondition::Flux(flux) => self.field(&**flux),
            ScalarCondition::Transfer { coefficient, ambient } => {
                let coefficients = self.field::<R>(&**coefficient).into_iter();
                let sides =
                    self.field(&**ambient).into_iter().zip(self.variable(Variable::Scalar(self.scalar)));
                coefficients
                    .zip(sides)
                    .map(|(own, (ambient, value))| transfer_flux(own, ambient, value))
                    .collect()
            }
            ScalarCondition::Backflow(outside) => self.entering_gains(&self.field(&**outside)),
        }
    }

    /// The same where fluid enters with the value `outside`, which is given for one point or for each.
    pub fn entering_gains<R: Number>(&self, outside: &[R]) -> Vec<R> {
        let speeds = self.outward_speeds::<R>();
        let values = self.variable::<R>(Variable::Scalar(self.scalar));
        let capacities = self.field::<R>(&*self.space.carried[self.scalar].scalar.capacity);
        let gain = |index: usize| {
            entering_flux(capacities[index], speeds[index], outside[index % outside.len()], values[index])
        };
        (0..speeds.len()).map(gain).collect()
    }

    /// What flows back is a mixture of what leaves. Any more than that has the value that was outside `before`.
    pub fn crossings<R: Number>(&self, before: &[Lanes]) -> Vec<Crossing<R>> {
        let speeds = self.outward_speeds::<R>();
        let values = self.variable::<R>(Variable::Scalar(self.scalar));
        let of_lane = |(lane, &before): (usize, &Lanes)| {
            let before = R::constant(before);
            let [mut leaving, mut entering, mut excess] = [R::zero(); 3];
            for (row, (_, point)) in self.points.iter().enumerate() {
                let index = row * self.width() + lane;
                let flow = speeds[index] * norm(point.normal);
                let outward = flow - flow.negative_part();
                leaving += outward;
                entering += outward - flow;
                excess += outward * (values[index] - before);
            }
            let larger = leaving - (leaving - entering).negative_part();
            Crossing { leaving, entering, outside: before + excess / (larger + f64::MIN_POSITIVE) }
        };
        before.iter().enumerate().map(of_lane).collect()
    }

    /// k ∂T/∂n, from the gradient in the cell.
    pub fn conducted(&self, state: &Block) -> Vec<Lanes> {
        let mut fluxes = self.field::<Lanes>(&*self.space.carried[self.scalar].scalar.conductivity);
        for (fluxes, (wall, point)) in fluxes.chunks_mut(state.width()).zip(self.points) {
            let nodal = |local: usize| {
                state.row_lanes(self.space.layout.scalar_unknown(self.scalar, wall.nodes[local]))
            };
            for (lane, flux) in fluxes.iter_mut().enumerate() {
                let mut slope = Lanes::ZERO;
                for (local, &gradient) in point.gradients.iter().enumerate() {
                    slope += (nodal(local)[lane] - nodal(0)[lane]) * eev_mesh::dot(gradient, point.normal);
                }
                *flux = *flux * slope * norm(point.normal).recip();
            }
        }
        fluxes
    }
}

impl Space {
    /// Shows `work` a scalar on some walls, in a state and with its change.
    pub(crate) fn exchange<T>(
        &self,
        (scalar, walls): (usize, &[Wall]),
        when: When<'_>,
        states: [&Block; 2],
        work: impl FnOnce(&Exchange<'_>) -> T,
    ) -> T {
        let points = &Vec::from_iter(Wall::points_of(walls));
        let [read, changes] =
            states.map(|state| move |variable| Sites::Walls(points).read(self, variable, state));
        work(&Exchange { space: self, scalar, points, when, read: &read, changes: &changes })
    }

    /// What is conducted in per area, with a row for each of a wall's points. Its integrals balance those over the cells.
    pub(crate) fn wall_flux(&self, index: usize, wall: &Wall, when: When<'_>, state: &Block) -> Block {
        let Carried { scalar, boundaries } = &self.carried[index];
        let place = |walls: &[Wall]| walls.binary_search_by_key(&wall.facet, |wall| wall.facet).ok();
        let mut fluxes = Block::zeros(wall.points.len(), state.columns());
        let mut add = |parts: &[Lanes]| {
            fluxes.lanes_mut().iter_mut().zip(parts.iter().cycle()).for_each(|(flux, &part)| *flux += part);
        };
        self.exchange((index, std::slice::from_ref(wall)), when, [state; 2], |exchange| {
            if let Some(store) = place(&boundaries.held_walls) {
                add(&exchange.conducted(state));
                add(state.row_lanes(self.layout.scalar(index).end + store));
            } else if let Some(rule) = boundaries.rules[wall.facet] {
                add(&exchange.gains(&scalar.boundaries[rule].1));
            }
            for passage in boundaries.passages.iter().filter(|passage| place(&passage.walls).is_some()) {
                add(&exchange.entering_gains(state.row_lanes(passage.stores(self, index)[0])));
            }
        });
        fluxes
    }
}
