//! Integrals of the flow over a part of the boundary.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use eev_dense::{Lanes, vectorized};
use eev_mesh::{Point, difference, norm};
use rayon::prelude::*;

use crate::boundary::{Condition, Spot, Wall, WallPoint, along, flux_factors};
use crate::field::{Variable, When};
use crate::local::Local;
use crate::sites::Sites;
use crate::{Block, Field, Space};

/// Some facets. Each result has a value for each column of the state.
#[doc(hidden)]
pub struct Surface {
    pub(crate) walls: Vec<Wall>,
    /// The same with their nodes as the points.
    pub(crate) at_nodes: OnceLock<Vec<Wall>>,
    flux: Vec<(usize, f64)>,
    pub area: f64,
}

/// The viscosity of some members at some time.
type Fluid<'a> = (&'a dyn Field, f64, &'a [usize]);

/// Some members' solution at one time.
#[derive(Clone, Copy)]
pub struct Moment<'a> {
    /// With a column for each member.
    pub state: &'a Block,
    /// The time and the members.
    pub when: When<'a>,
    /// ν_j
    pub viscosity: &'a dyn Field,
}

impl<'a> Moment<'a> {
    fn new(state: &'a Block, (viscosity, time, members): Fluid<'a>) -> Self {
        Self { state, when: When { time, members }, viscosity }
    }

    /// With a row for each of a wall's points.
    pub(crate) fn read(self, space: &Space, wall: &Wall, variable: Variable) -> Block {
        match variable {
            Variable::WallShear => shear_stresses(space, wall, self),
            Variable::WallFlux(scalar) => space.wall_flux(scalar, wall, self.when, self.state),
            _ => Sites::Walls(&points(wall)).read(space, variable, self.state),
        }
    }

    /// The same for a scalar field.
    pub(crate) fn evaluate(self, space: &Space, wall: &Wall, field: &dyn Field) -> Block {
        let positions = &Vec::from_iter(wall.points.iter().map(|point| point.position));
        Local { positions, when: self.when, read: &|variable| self.read(space, wall, variable) }
            .values(field, 1)
    }
}

fn points(wall: &Wall) -> Vec<(&Wall, &WallPoint)> {
    wall.points.iter().map(|point| (wall, point)).collect()
}

impl Surface {
    pub fn new(space: &Space, facets: &[usize]) -> Self {
        let walls: Vec<Wall> = facets.par_iter().map(|&facet| Wall::new(space, facet)).collect();
        Self {
            flux: flux_factors(space, &walls),
            area: Wall::area_of(&walls),
            walls,
            at_nodes: OnceLock::new(),
        }
    }

    /// ∮ u·n
    pub fn flux(&self, state: &Block) -> Vec<f64> {
        let of_column =
            |column: usize| self.flux.iter().map(|&(row, factor)| factor * state.row(row)[column]).sum();
        (0..state.columns()).map(of_column).collect()
    }

    pub fn mean_pressure(&self, space: &Space, state: &Block) -> Vec<f64> {
        let mut sums = Block::zeros(1, state.columns());
        for (wall, point) in Wall::points_of(&self.walls) {
            for (lane, sum) in sums.lanes_mut().iter_mut().enumerate() {
                *sum += Spot { space, wall, point, lane }.pressure(state) * (norm(point.normal) / self.area);
            }
        }
        sums.row(0).to_vec()
    }

    /// The mean and the maximum of the shear stress's magnitude.
    pub fn shear(&self, space: &Space, state: &Block, fluid: Fluid<'_>) -> Vec<[f64; 2]> {
        let of_wall = |wall: &Wall| {
            let stresses = shear_stresses(space, wall, Moment::new(state, fluid));
            let of_column = |column: usize| {
                wall.points.iter().enumerate().fold([0.0; 2], |[mean, most]: [f64; 2], (row, point)| {
                    let stress = stresses.row(row)[column];
                    [mean + stress * norm(point.normal) / self.area, most.max(stress)]
                })
            };
            Vec::from_iter((0..state.columns()).map(of_column))
        };
        let parts: Vec<_> = self.walls.par_iter().with_min_len(16).map(of_wall).collect();
        let join = |column: usize| {
            parts.iter().fold([0.0; 2], |a: [f64; 2], b| [a[0] + b[column][0], a[1].max(b[column][1])])
        };
        (0..state.columns()).map(join).collect()
    }

    /// The torque of −ν ∇uᵀn, which a moving wall feels besides the ν ∂u/∂n of the weak form.
    pub fn transposed_torque(
        &self,
        space: &Space,
        state: &Block,
        centre: Point,
        (viscosity, time, members): Fluid<'_>,
    ) -> Vec<Point> {
        let (mut sums, mut viscosities) = (Block::zeros(3, members.len()), Block::zeros(1, members.len()));
        viscosity.evaluate(&[centre], time, members, &mut viscosities);
        for (wall, point) in Wall::points_of(&self.walls) {
            let arm = difference(point.position, centre);
            for (lane, &viscosity) in viscosities.lanes().iter().enumerate() {
                let (transposed, divergence) = Spot { space, wall, point, lane }.tangential_slopes(state);
                let force = [0, 1, 2].map(|i| (divergence * point.normal[i] - transposed[i]) * viscosity);
                for (i, [j, k]) in [[1, 2], [2, 0], [0, 1]].into_iter().enumerate() {
                    sums.row_lanes_mut(i)[lane] += force[k] * arm[j] - force[j] * arm[k];
                }
            }
        }
        (0..members.len()).map(|column| [0, 1, 2].map(|axis| sums.row(axis)[column])).collect()
    }
}

/// The length of the part of 2νD n that lies along the wall, with a row for each of its points.
fn shear_stresses(space: &Space, wall: &Wall, moment: Moment<'_>) -> Block {
    let state = moment.state;
    let mut stresses = Block::zeros(wall.points.len(), state.columns());
    vectorized(
        #[inline(always)]
        || {
            for (row, point) in wall.points.iter().enumerate() {
                let normal = point.normal.map(|part| part / norm(point.normal));
                for lane in 0..state.width() {
                    let (gradient, mut strain) =
                        (Spot { space, wall, point, lane }.gradient(state), [Lanes::ZERO; 3]);
                    for i in 0..3 {
                        strain[i] = along(gradient[i], normal)
                            + along([gradient[0][i], gradient[1][i], gradient[2][i]], normal);
                    }
                    let (across, mut square) = (along(strain, normal), Lanes::ZERO);
                    for i in 0..3 {
                        let part = strain[i].plus_multiple(across, -normal[i]);
                        square = square.plus_product(part, part);
                    }
                    stresses.row_lanes_mut(row)[lane] = square.map(f64::sqrt);
                }
            }
        },
    );
    let viscosities = moment.evaluate(space, wall, moment.viscosity);
    for (stress, &viscosity) in stresses.lanes_mut().iter_mut().zip(viscosities.lanes()) {
        *stress =
            stress.zip(viscosity, |strain, viscosity| if strain == 0.0 { 0.0 } else { strain * viscosity });
    }
    stresses
}

impl Space {
    /// The facets that hold the fluid at rest.
    #[doc(hidden)]
    pub fn no_slip_facets(&self) -> Vec<usize> {
        (0..self.mesh.facets().len())
            .filter(|&facet| matches!(self.conditions.kind(facet), Condition::NoSlip))
            .collect()
    }

    /// The magnitude of the shear stress as local means, with a row for each of `nodes`: those of the facets, ascending.
    #[doc(hidden)]
    pub fn nodal_shear(&self, facets: &[usize], nodes: &[usize], state: &Block, fluid: Fluid<'_>) -> Block {
        self.at_wall_nodes(Variable::WallShear, facets, nodes, Moment::new(state, fluid))
    }

    /// The same for any variable.
    #[doc(hidden)]
    pub fn at_wall_nodes(
        &self,
        variable: Variable,
        facets: &[usize],
        nodes: &[usize],
        moment: Moment<'_>,
    ) -> Block {
        let state = moment.state;
        let of_facet = |&facet: &usize| {
            let wall = Wall::new(self, facet);
            let stresses = moment.read(self, &wall, variable);
            let of_node = |&local: &usize| {
                let (mut sums, mut total) = (vec![Lanes::ZERO; state.width()], 0.0);
                for (row, point) in wall.points.iter().enumerate() {
                    let weight = point.values[local].powi(2) * norm(point.normal);
                    sums.iter_mut()
                        .zip(stresses.row_lanes(row))
                        .for_each(|(sum, &stress)| *sum += stress * weight);
                    total += weight;
                }
                (wall.nodes[local], sums, total)
            };
            Vec::from_iter(wall.on_facet.iter().map(of_node))
        };
        let parts: Vec<_> = facets.par_iter().flat_map_iter(of_facet).collect();
        let mut totals = BTreeMap::<usize, f64>::new();
        parts.iter().for_each(|(node, _, total)| *totals.entry(*node).or_default() += total);
        let mut means = Block::zeros(nodes.len(), state.columns());
        for (node, sums, _) in parts {
            let means = means.row_lanes_mut(nodes.partition_point(|&other| other < node));
            means.iter_mut().zip(sums).for_each(|(mean, sum)| *mean += sum * totals[&node].recip());
        }
        means
    }
}
