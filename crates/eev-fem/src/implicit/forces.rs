//! The forces of `force.rs`, from the residual in the cells along each boundary.

use eev_dense::{Lanes, vectorized};
use eev_physics::{AnyTerm, Batch, Vector};

use super::coefficient::Floored;
use super::{Equations, Integrator};
use crate::boundary::Spot;
use crate::force::{Gauge, traction};
use crate::local::Local;
use crate::sites::{Sites, velocity_gradient};
use crate::sums::Sums;
use crate::{Block, Space};

impl Equations {
    pub(super) fn forces(
        &self,
        space: &Space,
        integrator: &Integrator,
        state: &Block,
        scratch: &mut Block,
    ) -> Block {
        let width = state.width();
        let mut forces = Gauge::zeros(&integrator.gauges, state.columns());
        for gauge in &integrator.gauges {
            let rows = gauge.nodes.iter().flat_map(|&(node, _)| space.velocity_unknowns(node));
            rows.for_each(|row| scratch.row_lanes_mut(row).fill(Lanes::ZERO));
            let mut sums = Sums::keeping(0..scratch.rows(), scratch.lanes_mut(), width);
            self.flow_cells().add_residual(space, &gauge.cells, state, &mut sums);
            gauge.read_rows(space, scratch, &mut forces);
            self.add_adjoining(space, gauge, state, &mut forces);
        }
        forces
    }

    /// The tractions on the facets beside a gauge's own.
    fn add_adjoining(&self, space: &Space, gauge: &Gauge, state: &Block, forces: &mut Block) {
        let points = Vec::from_iter(gauge.adjoining_points().map(|(wall, point, _)| (wall, point)));
        if points.is_empty() {
            return;
        }
        let floored =
            Floored { space, sites: Sites::Walls(&points), states: [state; 2], least: &self.least_shear };
        let positions = &floored.sites.positions(space);
        let local = Local { positions, when: self.when(), read: &|variable| floored.read(variable) };
        let mut batch = Batch::<Lanes, 3>::new(points.len() * state.width());
        let viscosities = local.values(&*self.physics.viscosity, 1);
        vectorized(
            #[inline(always)]
            || {
                for (index, flow) in batch.points.iter_mut().enumerate() {
                    let ((wall, point), lane) = (points[index / state.width()], index % state.width());
                    let spot = Spot { space, wall, point, lane };
                    flow.velocity = Vector(spot.velocity(state));
                    flow.gradient = velocity_gradient(space, wall.cell, &point.gradients, [state; 2], lane);
                    flow.pressure = spot.pressure(state);
                    flow.viscosity = viscosities.lanes()[index];
                }
            },
        );
        self.physics.terms().add_to(&mut batch);
        for own in &self.physics.own {
            let coefficients = local.values(&*own.coefficient, 1);
            batch
                .points
                .iter_mut()
                .zip(coefficients.lanes())
                .for_each(|(point, &value)| point.coefficient = value);
            own.term.add_to(&mut batch);
        }
        for ((_, point, lever), weaks) in gauge.adjoining_points().zip(batch.weaks.chunks(state.width())) {
            for (lane, weak) in weaks.iter().enumerate() {
                for (axis, traction) in traction(weak, point.normal).into_iter().enumerate() {
                    let shares = gauge.shares(lever, axis).filter(|_| axis < space.dimension());
                    shares.for_each(|(row, test)| forces.row_lanes_mut(row)[lane] += traction * test);
                }
            }
        }
    }
}
