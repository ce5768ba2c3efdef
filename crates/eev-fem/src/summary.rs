//! Integrals and extremes of formulas of the solution, over the domain or a part of its boundary.

use eev_dense::Lanes;
use eev_mesh::{Location, Shape, difference, dot, norm};
use rayon::prelude::*;

use crate::boundary::Wall;
use crate::field::{BATCH, Variable};
use crate::local::Local;
use crate::sites::Sites;
use crate::surface::Moment;
use crate::{Block, Field, Space, Surface};

/// One member's field over a region. The extremes are those at the nodes and the quadrature points.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    /// Its integral.
    pub integral: f64,
    /// That over the region's size.
    pub mean: f64,
    /// Its least value.
    pub min: f64,
    /// Its greatest.
    pub max: f64,
}

impl Summary {
    const EMPTY: Self = Self { integral: 0.0, mean: 0.0, min: f64::INFINITY, max: f64::NEG_INFINITY };

    /// From values at weighted points, and at nodes, where a formula need not be finite.
    fn of_columns(values: &Block, weights: &[f64], at_nodes: &Block) -> Vec<Self> {
        let mut summaries = vec![Self::EMPTY; values.columns()];
        for (row, weight) in weights.iter().enumerate() {
            for (summary, &value) in summaries.iter_mut().zip(values.row(row)) {
                *summary = summary.with(Self { integral: weight * value, mean: 0.0, min: value, max: value });
            }
        }
        for row in 0..at_nodes.rows() {
            for (summary, &value) in
                summaries.iter_mut().zip(at_nodes.row(row)).filter(|pair| pair.1.is_finite())
            {
                *summary = summary.with(Self { min: value, max: value, ..Self::EMPTY });
            }
        }
        summaries
    }

    fn with(self, other: Self) -> Self {
        let integral = self.integral + other.integral;
        Self { integral, mean: 0.0, min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    fn join(parts: &[Vec<Self>], columns: usize, measure: f64) -> Vec<Self> {
        let of_column = |column: usize| {
            let whole = parts.iter().fold(Self::EMPTY, |whole, part| whole.with(part[column]));
            let extreme = |value: f64| if whole.integral.is_nan() { f64::NAN } else { value };
            Self { mean: whole.integral / measure, min: extreme(whole.min), max: extreme(whole.max), ..whole }
        };
        (0..columns).map(of_column).collect()
    }
}

impl Space {
    /// That of each column over the domain. The field must read nothing that only a wall has.
    #[doc(hidden)]
    pub fn summarize(&self, field: &dyn Field, Moment { state, when, .. }: Moment<'_>) -> Vec<Summary> {
        let batches =
            self.geometry.runs.par_iter().flat_map_iter(|run| self.geometry.batches(run.clone(), BATCH));
        let of_batch = |cells: std::ops::Range<usize>| {
            let weights = Vec::from_iter(self.geometry.points_of(&cells).map(|point| self.weight(point)));
            let [values, at_nodes] = [Sites::Points(cells.clone()), Sites::Nodes(cells)].map(|sites| {
                let read = |variable| sites.read(self, variable, state);
                Local { positions: &sites.positions(self), when, read: &read }.values(field, 1)
            });
            Summary::of_columns(&values, &weights, &at_nodes)
        };
        Summary::join(&batches.map(of_batch).collect::<Vec<_>>(), state.columns(), self.geometry.measure)
    }

    /// The scalars at a location, with a row for each.
    #[doc(hidden)]
    pub fn scalars_at(&self, state: &Block, Location { cell, reference }: Location) -> Block {
        let basis = self.mesh.shape(cell).quadratic_basis(reference);
        Block::from_fn(self.layout.scalar_count(), state.columns(), |scalar, column| {
            let nodal = |node: u32| state.row(self.layout.scalar_unknown(scalar, node as usize))[column];
            self.mesh
                .cell_nodes(cell)
                .iter()
                .zip(basis.values())
                .map(|(&node, weight)| weight * nodal(node))
                .sum()
        })
    }

    /// The facet that a location lies on, if any that is not periodic, and the same place in that facet's cell.
    /// At an edge, a solid wall comes first.
    #[doc(hidden)]
    pub fn facet_at(&self, location: Location) -> Option<(usize, Location)> {
        use crate::Condition::{NoSlip, Periodic};
        /// As a share of the cell.
        const NEAR: f64 = 1e-3;
        let shape = self.mesh.shape(location.cell);
        let vertices = self.mesh.cell_nodes(location.cell).iter().map(|&vertex| vertex as usize);
        let weights = shape.linear_basis(location.reference);
        let near = Vec::from_iter(vertices.zip(weights.values()).filter(|(_, weight)| **weight > NEAR));
        let on_facet = |index: usize| {
            let facet = self.mesh.facets()[index];
            let (shape, nodes) = (self.mesh.shape(facet.cell), self.mesh.cell_nodes(facet.cell));
            let whole: f64 = near.iter().map(|(_, weight)| **weight).sum();
            let mut reference = [0.0; 3];
            for &(vertex, weight) in &near {
                let local = shape.side_nodes(facet.side).find(|&local| nodes[local] as usize == vertex)?;
                (0..3).for_each(|axis| reference[axis] += weight / whole * shape.reference_node(local)[axis]);
            }
            Some((index, Location { cell: facet.cell, reference }))
        };
        let facets = (0..self.mesh.facets().len())
            .filter(|&facet| !matches!(self.conditions.kind(facet), Periodic(_)));
        facets.filter_map(on_facet).min_by_key(|&(facet, _)| !matches!(self.conditions.kind(facet), NoSlip))
    }

    /// Each column's variable at what [`Self::facet_at`] has found.
    #[doc(hidden)]
    pub fn on_facet(
        &self,
        (facet, at): (usize, Location),
        variable: Variable,
        moment: Moment<'_>,
    ) -> Vec<f64> {
        moment.read(self, &Wall::at(self, facet, std::iter::once(at.reference)), variable).row(0).to_vec()
    }
}

impl Surface {
    /// That of each column.
    pub fn summarize(&self, space: &Space, field: &dyn Field, moment: Moment<'_>) -> Vec<Summary> {
        let nodal = self
            .at_nodes
            .get_or_init(|| self.walls.par_iter().map(|wall| Wall::at_nodes(space, wall.facet)).collect());
        let of_wall = |(wall, nodal): (&Wall, &Wall)| {
            let areas = Vec::from_iter(wall.points.iter().map(|point| norm(point.normal)));
            Summary::of_columns(
                &moment.evaluate(space, wall, field),
                &areas,
                &moment.evaluate(space, nodal, field),
            )
        };
        let parts: Vec<_> = self.walls.par_iter().zip(nodal).with_min_len(16).map(of_wall).collect();
        Summary::join(&parts, moment.state.columns(), self.area)
    }

    /// The mean that is weighted by u·n. It is NaN where next to nothing passes on balance.
    pub fn bulk(&self, space: &Space, field: &dyn Field, moment: Moment<'_>) -> Vec<f64> {
        /// Below this share of what passes either way, rounding and the iteration's error would decide.
        const LEAST_NET: f64 = 1e-6;
        let [carried, net, gross] = self.integrate(|wall| {
            let flows = flows(space, wall, moment.state);
            let values = moment.evaluate(space, wall, field);
            [product(&flows, &values), flows.clone(), mapped(flows, f64::abs)]
        });
        let mean = |column: usize| carried[column] / net[column];
        (0..net.len())
            .map(|own| if net[own].abs() > LEAST_NET * gross[own] { mean(own) } else { f64::NAN })
            .collect()
    }

    /// What leaves of a scalar in unit time, conducted and carried.
    pub fn transport(&self, space: &Space, scalar: usize, moment: Moment<'_>) -> Vec<f64> {
        let means =
            Vec::from_iter(space.layout.spreads(scalar, moment.state).iter().map(|spread| spread.mean));
        let [conducted, carried] = self.integrate(|wall| {
            let fluxes = moment.read(space, wall, Variable::WallFlux(scalar));
            let areas =
                Block::from_fn(fluxes.rows(), fluxes.columns(), |row, _| norm(wall.points[row].normal));
            let flows = flows(space, wall, moment.state);
            let is_still = (0..flows.rows()).all(|row| flows.row(row).iter().all(|&flow| flow == 0.0));
            let contents =
                if is_still { areas.clone() } else { contents(space, (scalar, &means), wall, moment) };
            [product(&fluxes, &areas), product(&flows, &contents)]
        });
        carried.iter().zip(conducted).map(|(carried, conducted)| carried - conducted).collect()
    }

    /// For each of some integrands, each column's sum over the points of all walls.
    fn integrate<const M: usize>(&self, of_wall: impl Fn(&Wall) -> [Block; M] + Sync) -> [Vec<f64>; M] {
        let sum = |block: Block| {
            Vec::from_iter(
                (0..block.columns()).map(|column| (0..block.rows()).map(|row| block.row(row)[column]).sum()),
            )
        };
        let parts: Vec<[Vec<f64>; M]> =
            self.walls.par_iter().with_min_len(16).map(|wall| of_wall(wall).map(sum)).collect();
        let columns = parts.first().map_or(0, |part| part[0].len());
        std::array::from_fn(|which| {
            (0..columns).map(|column| parts.iter().map(|part| part[which][column]).sum()).collect()
        })
    }
}

/// u·n times the area of each point.
fn flows(space: &Space, wall: &Wall, state: &Block) -> Block {
    Block::from_fn(wall.points.len(), state.columns(), |row, column| {
        let point = &wall.points[row];
        dot(wall.velocity(space, point, |unknown| state.row(unknown)[column]), point.normal)
    })
}

/// ∫ c dT from 0 to the value at each point. The way leads through each member's mean, so that an error on the
/// long first part is the same everywhere. Where c is not defined on that part, it counts as at the mean.
fn contents(space: &Space, (scalar, means): (usize, &[f64]), wall: &Wall, moment: Moment<'_>) -> Block {
    /// Enough for a smooth peak as narrow as a tenth of the range.
    const PIECES: usize = 8;
    let capacity = &*space.carried[scalar].scalar.capacity;
    let values = moment.read(space, wall, Variable::Scalar(scalar));
    if !capacity.reads().contains(&Variable::Scalar(scalar)) {
        return product(&moment.evaluate(space, wall, capacity), &values);
    }
    let points = Vec::from_iter(Wall::points_of(std::slice::from_ref(wall)));
    let positions = &Sites::Walls(&points).positions(space);
    let block = |entry: &dyn Fn(usize, usize) -> f64| Block::from_fn(values.rows(), values.columns(), entry);
    let capacity_at = |values: Block| {
        let read = |own| {
            if own == Variable::Scalar(scalar) { values.clone() } else { moment.read(space, wall, own) }
        };
        Local { positions, when: moment.when, read: &read }.values(capacity, 1)
    };
    let at_mean = capacity_at(block(&|_, column| means[column]));
    let rise = |row: usize, column: usize| values.row(row)[column] - means[column];
    let line = Shape::Quadrilateral.side_quadrature(0, 7);
    let start = Shape::Quadrilateral.reference_node(0);
    let mut sums = block(&|_, _| 0.0);
    for (piece, &(at, normal)) in (0..PIECES).flat_map(|piece| line.iter().map(move |point| (piece, point))) {
        let share = (piece as f64 + norm(difference(at, start))) / PIECES as f64;
        let below = capacity_at(block(&|_, column| share * means[column]));
        let above = capacity_at(block(&|row, column| means[column] + share * rise(row, column)));
        sums = block(&|row, column| {
            let below = Some(below.row(row)[column])
                .filter(|own| own.is_finite())
                .unwrap_or(at_mean.row(row)[column]);
            let slope = below * means[column] + above.row(row)[column] * rise(row, column);
            sums.row(row)[column] + norm(normal) / PIECES as f64 * slope
        });
    }
    sums
}

fn product(a: &Block, b: &Block) -> Block {
    let mut product = a.clone();
    product.lanes_mut().iter_mut().zip(b.lanes()).for_each(|(a, &b): (&mut Lanes, _)| *a = *a * b);
    product
}

fn mapped(mut block: Block, function: fn(f64) -> f64) -> Block {
    block.lanes_mut().iter_mut().for_each(|values| *values = values.map(function));
    block
}
