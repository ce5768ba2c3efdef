//! The forces of `force.rs`, from the residual in the cells along each boundary.

use eev_dense::{Lanes, vectorized};
use eev_mesh::dot;

use super::{Equations, Outline};
use crate::boundary::{Spot, along};
use crate::force::Gauge;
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
        let (width, mut forces) = (state.width(), Gauge::zeros(&outline.gauges, state.columns()));
        scratch.reshape(state.rows(), state.columns());
        for (gauge, viscosities) in outline.gauges.iter().zip(&self.wall_viscosities[1..]) {
            let rows = gauge.nodes.iter().flat_map(|&(node, _)| space.velocity_unknowns(node));
            rows.for_each(|row| scratch.row_lanes_mut(row).fill(Lanes::ZERO));
            let mut sums = Sums::keeping(0..state.rows(), scratch.lanes_mut(), width);
            self.add_cells(space, &gauge.cells, state, &mut sums);
            gauge.read_rows(space, scratch, &mut forces);
            for (index, (wall, point, lever)) in gauge.adjoining_points().enumerate() {
                for lane in 0..width {
                    let traction = self.traction(
                        &Spot { space, wall, point, lane },
                        viscosities.at(index, 0, lane),
                        state,
                    );
                    for (axis, traction) in traction.into_iter().enumerate() {
                        gauge
                            .shares(lever, axis)
                            .for_each(|(row, test)| forces.row_lanes_mut(row)[lane] += traction * test);
                    }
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
