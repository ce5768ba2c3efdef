//! The flow of eight members at one point of a wall.

use eev_dense::Lanes;

use super::{Wall, WallPoint};
use crate::assembly::tangential_gradient;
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
            let (nodal, slope) = (self.nodal(state, node), tangential_gradient(self.point, node));
            for i in 0..3 {
                transposed[i] = transposed[i].plus_multiple(along(nodal, self.point.normal), slope[i]);
            }
            divergence += along(nodal, slope);
        }
        (transposed, divergence)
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
