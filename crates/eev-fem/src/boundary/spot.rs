//! The flow of eight members at one point of a wall.

use eev_dense::Lanes;
use eev_physics::{Kept, Number, Tensor, Vector, wall};

use super::{Wall, WallPoint};
use crate::{Block, Space};

pub(crate) struct Spot<'a> {
    pub space: &'a Space,
    pub wall: &'a Wall,
    pub point: &'a WallPoint,
    pub lane: usize,
}

impl Spot<'_> {
    /// The velocity at one of the cell's nodes.
    #[inline(always)]
    pub fn nodal(&self, state: &Block, node: usize) -> [Lanes; 3] {
        let mut velocity = [Lanes::ZERO; 3];
        for (i, row) in self.space.velocity_unknowns(self.wall.nodes[node]).enumerate() {
            velocity[i] = state.row_lanes(row)[self.lane];
        }
        velocity
    }

    #[inline(always)]
    pub fn velocity(&self, state: &Block) -> [Lanes; 3] {
        self.wall.velocities(self.space, self.point, |row| state.row_lanes(row)[self.lane])
    }

    #[inline(always)]
    pub fn pressure(&self, state: &Block) -> Lanes {
        let mut pressure = Lanes::ZERO;
        for (&node, &value) in self.wall.nodes.iter().zip(&self.point.pressure_values) {
            let row = self.space.velocity_unknowns(node).end;
            pressure = pressure.plus_multiple(state.row_lanes(row)[self.lane], value);
        }
        pressure
    }

    /// `gradient[i][j]` is ∂u_i/∂x_j.
    #[inline(always)]
    pub fn gradient(&self, state: &Block) -> [[Lanes; 3]; 3] {
        let mut gradient = [[Lanes::ZERO; 3]; 3];
        for (node, slope) in self.point.gradients.iter().enumerate() {
            let nodal = self.nodal(state, node);
            for i in 0..3 {
                for j in 0..3 {
                    gradient[i][j] = gradient[i][j].plus_multiple(nodal[i], slope[j]);
                }
            }
        }
        gradient
    }

    /// ∇uᵀn and ∇·u, from the derivatives along the wall alone.
    #[inline(always)]
    pub fn tangential_slopes(&self, state: &Block) -> ([Lanes; 3], Lanes) {
        let (mut transposed, mut divergence) = ([Lanes::ZERO; 3], Lanes::ZERO);
        for &node in &self.wall.on_facet {
            let (nodal, slope) = (self.nodal(state, node), self.point.tangential_gradient(node));
            for i in 0..3 {
                transposed[i] = transposed[i].plus_multiple(along(nodal, self.point.normal), slope[i]);
            }
            divergence += along(nodal, slope);
        }
        (transposed, divergence)
    }

    /// The flow in the first state, with its change along the second. Its data are left at zero.
    #[inline(always)]
    pub fn wall_point<R: Number>(&self, states: [&Block; 2], has_gradient: bool) -> wall::WallPoint<R> {
        let last = states[R::PARTS - 1];
        let velocity = self.velocity(states[0]);
        let mut gradient = Tensor::zero();
        for &node in if has_gradient { &self.wall.on_facet[..] } else { &[] } {
            let nodal = Vector::<R, 3>::from_parts(self.nodal(states[0], node), self.nodal(last, node));
            let slope = self.point.tangential_gradient(node);
            for i in 0..3 {
                for j in 0..3 {
                    gradient[i][j] += nodal[i] * slope[j];
                }
            }
        }
        let [x, y, z] = self.point.normal;
        wall::WallPoint {
            velocity: Vector::from_parts(velocity, if R::PARTS > 1 { self.velocity(last) } else { velocity }),
            gradient,
            pressure: R::from_parts(
                self.pressure(states[0]),
                if R::PARTS > 1 { self.pressure(last) } else { Lanes::ZERO },
            ),
            viscosity: R::zero(),
            outer_pressure: R::zero(),
            damped: Vector::zero(),
            normal: Vector::from_parts([Lanes::splat(x), Lanes::splat(y), Lanes::splat(z)], [Lanes::ZERO; 3]),
            kept: Kept::ALL,
        }
    }

    #[inline(always)]
    pub fn add_leak(&self, leak: Lanes, residual: &mut Block) {
        for (&node, &value) in self.wall.nodes.iter().zip(&self.point.pressure_values) {
            residual.row_lanes_mut(self.space.velocity_unknowns(node).end)[self.lane] += leak * value;
        }
    }

    #[inline(always)]
    pub fn add_traction(&self, traction: [Lanes; 3], residual: &mut Block) {
        for &node in &self.wall.on_facet {
            for (i, row) in self.space.velocity_unknowns(self.wall.nodes[node]).enumerate() {
                residual.row_lanes_mut(row)[self.lane] += traction[i] * self.point.values[node];
            }
        }
    }
}

#[inline(always)]
pub(crate) fn along(vector: [Lanes; 3], direction: [f64; 3]) -> Lanes {
    (vector[0] * direction[0]).plus_multiple(vector[1], direction[1]).plus_multiple(vector[2], direction[2])
}
