//! The entries of the flow's terms on openings and curved slip walls.

use eev_dense::{Lanes, vectorized};
use eev_mesh::dot;
use eev_physics::wall::{self, Backflow, CurvedSlip, Opening, WallTerm, WallWeak};
use eev_physics::{Dual, Number, Tensor, Vector};

use super::Jacobian;
use super::cell_matrix::unit;
use crate::boundary::{Wall, WallPoint};

/// The lanes are the velocity's three components, and then the pressure.
const PRESSURE: usize = 3;

impl Jacobian<'_> {
    /// Calls `add(row, first column, entries)`, with the entries of one node's velocity or of one pressure.
    pub fn for_walls(&self, add: &mut dyn FnMut(usize, usize, &[f64])) {
        let stress = self.terms().viscous_stress;
        for wall in self.space.constraints.open_walls() {
            let enters = |point: &WallPoint| dot(self.velocity(wall, point), point.normal) < 0.0;
            if stress.is_full || wall.points.iter().any(enters) {
                self.add_wall(wall, &(Backflow, Opening(stress)), add);
            }
        }
        for wall in &self.space.constraints.curved_slips {
            self.add_wall(wall, &CurvedSlip(stress), add);
        }
    }

    fn velocity(&self, wall: &Wall, point: &WallPoint) -> [f64; 3] {
        wall.velocity(self.space, point, |unknown| self.operator.wind[unknown])
    }

    fn add_wall(&self, wall: &Wall, term: &impl WallTerm, add: &mut dyn FnMut(usize, usize, &[f64])) {
        let space = self.space;
        for &b in &wall.on_facet {
            let mut sums = vec![[Lanes::ZERO; PRESSURE + 1]; wall.on_facet.len()];
            vectorized(
                #[inline(always)]
                || {
                    for point in &wall.points {
                        let mut weak = WallWeak::zero();
                        term.at(&self.along_trial(wall, point, b), &mut weak);
                        for (sums, &a) in sums.iter_mut().zip(&wall.on_facet) {
                            for i in 0..3 {
                                sums[i] += weak.traction[i].last_part() * -point.values[a];
                            }
                            sums[PRESSURE] += weak.leak.last_part() * -linear(point, a);
                        }
                    }
                },
            );
            let columns = space.velocity_unknowns(wall.nodes[b]);
            for (sums, &a) in sums.iter().zip(&wall.on_facet) {
                let velocities = space.velocity_unknowns(wall.nodes[a]).zip(sums);
                for (row, sums) in velocities.chain(space.pressure_unknown(wall.nodes[a]).zip(sums.last())) {
                    add(row, columns.start, &sums[..columns.len()]);
                    if sums[PRESSURE] != 0.0 {
                        add(row, columns.end, &sums[PRESSURE..=PRESSURE]);
                    }
                }
            }
        }
    }

    /// The flow at a point, with its derivatives along the shape functions of one node. The terms are linear in
    /// the pressure and the gradient, whose values so do not matter.
    #[inline(always)]
    fn along_trial(&self, wall: &Wall, point: &WallPoint, node: usize) -> wall::WallPoint<Dual> {
        let wind = self.velocity(wall, point);
        let slope = point.tangential_gradient(node);
        let [mut velocity, mut normal] = [Vector::zero(); 2];
        let mut gradient = Tensor::zero();
        for i in 0..3 {
            velocity[i] = Dual::from_parts(Lanes::splat(wind[i]), unit(i, 0) * point.values[node]);
            normal[i] = Dual::constant(Lanes::splat(point.normal[i]));
            for j in 0..3 {
                gradient[i][j] = Dual::from_parts(Lanes::ZERO, unit(i, 0) * slope[j]);
            }
        }
        wall::WallPoint {
            velocity,
            gradient,
            pressure: Dual::from_parts(Lanes::ZERO, unit(PRESSURE, 0) * linear(point, node)),
            viscosity: Dual::constant(Lanes::splat(self.operator.viscosity[point.nearest])),
            outer_pressure: Dual::zero(),
            damped: velocity,
            normal,
            kept: self.departures.kept(1.0),
        }
    }
}

/// The pressure's shape function of a node, which only a vertex has.
fn linear(point: &WallPoint, node: usize) -> f64 {
    point.pressure_values.get(node).copied().unwrap_or(0.0)
}
