//! The forces of `force.rs`, from the residual in the cells along each boundary.

use eev_dense::{Lanes, vectorized};
use eev_mesh::dot;

use super::walls::{Spot, along};
use super::{Equations, Outline};
use crate::sums::Sums;
use crate::{Block, Space};

impl Equations {
    pub(super) fn forces(
        &self,
        space: &Space,
        outline: &Outline,
        state: &Block,
        scratch: &mut Block,
    ) -> Block {
        let (dimension, width) = (space.dimension(), state.width());
        let mut forces = Block::zeros(outline.gauges.len() * dimension, state.columns());
        scratch.reshape(state.rows(), state.columns());
        let parts = forces.lanes_mut().chunks_exact_mut(dimension * width);
        for ((gauge, viscosities), force) in outline.gauges.iter().zip(&self.adjoining_viscosities).zip(parts)
        {
            let rows = || gauge.nodes.iter().flat_map(|&node| space.velocity_unknowns(node).enumerate());
            rows().for_each(|(_, row)| scratch.row_lanes_mut(row).fill(Lanes::ZERO));
            let mut sums = Sums::keeping(0..state.rows(), scratch.lanes_mut(), width);
            self.add_cells(space, &gauge.cells, state, &mut sums);
            for (i, row) in rows() {
                (0..width).for_each(|lane| force[i * width + lane] += scratch.row_lanes(row)[lane]);
            }
            for (index, (wall, point, test)) in gauge.adjoining_points().enumerate() {
                for lane in 0..width {
                    let spot = Spot { space, wall, point, lane };
                    let traction = self.traction(&spot, viscosities.at(index, 0, lane), state);
                    (0..dimension).for_each(|i| force[i * width + lane] += traction[i] * test);
                }
            }
        }
        forces
    }

    /// The stress of the weak form on a wall.
    fn traction(&self, spot: &Spot<'_>, viscosity: Lanes, state: &Block) -> [Lanes; 3] {
        let (normal, full_stress) = (spot.point.normal, f64::from(self.has_full_stress()));
        vectorized(
            #[inline(always)]
            || {
                let (mut traction, mut isotropic) = ([Lanes::ZERO; 3], -spot.pressure(state));
                for (node, &slope) in spot.point.gradients.iter().enumerate() {
                    let nodal = spot.nodal(state, node);
                    isotropic += along(nodal, slope) * self.grad_div;
                    for i in 0..3 {
                        let transposed = along(nodal, normal) * (full_stress * slope[i]);
                        traction[i] += viscosity * (nodal[i] * dot(slope, normal) + transposed);
                    }
                }
                for i in 0..3 {
                    traction[i] += isotropic * normal[i];
                }
                traction
            },
        )
    }
}
