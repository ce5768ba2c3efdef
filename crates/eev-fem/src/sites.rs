//! The variables of a state on a batch of points, for fields that depend on them.

use std::ops::Range;

use eev_dense::{Lanes, vectorized};
use eev_mesh::{Basis, Point};
use eev_physics::flow::shear_rate;
use eev_physics::{Number, Tensor};

use crate::boundary::{Wall, WallPoint};
use crate::field::Variable;
use crate::{Block, Space};

/// Those of a hexahedron.
pub(crate) const MOST_NODES: usize = 27;

/// A batch of points.
#[derive(Clone)]
pub(crate) enum Sites<'a> {
    /// The quadrature points of some cells, or their nodes, cell after cell.
    Points(Range<usize>),
    Nodes(Range<usize>),
    Walls(&'a [(&'a Wall, &'a WallPoint)]),
}

impl Sites<'_> {
    pub fn positions(&self, space: &Space) -> Vec<Point> {
        match self {
            Self::Points(cells) => space.geometry.points[space.geometry.points_of(cells)].to_vec(),
            Self::Nodes(cells) => {
                let nodes = cells.clone().flat_map(|cell| space.mesh.cell_nodes(cell));
                nodes.map(|&node| space.mesh.points()[node as usize]).collect()
            }
            Self::Walls(points) => points.iter().map(|(_, point)| point.position).collect(),
        }
    }

    /// With a row for each point. What only a wall has is left to `surface.rs`.
    pub fn read(&self, space: &Space, variable: Variable, state: &Block) -> Block {
        let unknown = |node: usize| match variable {
            Variable::Velocity(axis) => space.velocity_unknowns(node).nth(axis),
            Variable::Scalar(scalar) => Some(space.layout.scalar_unknown(scalar, node)),
            _ => space.pressure_unknown(node),
        };
        let is_linear = match variable {
            Variable::Velocity(_) | Variable::Scalar(_) => false,
            Variable::Pressure => true,
            Variable::ShearRate => return self.shear_rates::<Lanes>(space, [state; 2]),
            Variable::WallShear | Variable::WallFlux(_) => unreachable!("only a wall has {variable:?}"),
        };
        let width = state.width();
        let mut values = Block::zeros(self.count(space), state.columns());
        let mut rest = values.lanes_mut();
        let mut add_cell = |cell: usize, weights: &[&[f64]]| {
            let rows;
            (rows, rest) = std::mem::take(&mut rest).split_at_mut(weights.len() * width);
            let unknowns = space.mesh.cell_nodes(cell).iter().filter_map(|&node| unknown(node as usize));
            interpolate(state, unknowns, weights, rows);
        };
        let mut weights = Vec::new();
        match self {
            Self::Points(cells) | Self::Nodes(cells) => {
                weights.extend(self.bases(space, cells.start, is_linear).iter().map(Basis::values));
                cells.clone().for_each(|cell| add_cell(cell, &weights));
            }
            Self::Walls(points) => {
                for points in points.chunk_by(|a, b| a.0.cell == b.0.cell) {
                    weights.clear();
                    for (_, point) in points {
                        weights.push(if is_linear { &point.pressure_values } else { &point.values });
                    }
                    add_cell(points[0].0.cell, &weights);
                }
            }
        }
        values
    }

    /// The shear rates of the first state, or for dual numbers their change along the second.
    pub fn shear_rates<R: Number>(&self, space: &Space, states: [&Block; 2]) -> Block {
        let mut rates = Block::zeros(self.count(space), states[0].columns());
        let mut rows = rates.lanes_mut().chunks_mut(states[0].width());
        let mut add_point = |cell: usize, gradients: &[Point]| {
            let row = rows.next().expect("there is a row for each point");
            vectorized(
                #[inline(always)]
                || {
                    for (lane, rate) in row.iter_mut().enumerate() {
                        let gradient = velocity_gradient::<R>(space, cell, gradients, states, lane);
                        *rate = shear_rate(&gradient).last_part();
                    }
                },
            );
        };
        match self {
            Self::Points(cells) | Self::Nodes(cells) => {
                let bases = self.bases(space, cells.start, false);
                let mut gradients = Vec::new();
                for (cell, basis) in
                    cells.clone().flat_map(|cell| bases.iter().map(move |basis| (cell, basis)))
                {
                    let mapping = space.mesh.mapping(cell, basis);
                    gradients.clear();
                    gradients.extend(basis.gradients().iter().map(|&slope| mapping.gradient(slope)));
                    add_point(cell, &gradients);
                }
            }
            Self::Walls(points) => {
                points.iter().for_each(|(wall, point)| add_point(wall.cell, &point.gradients))
            }
        }
        rates
    }

    fn count(&self, space: &Space) -> usize {
        match self {
            Self::Points(cells) | Self::Nodes(cells) => {
                cells.len() * self.bases(space, cells.start, false).len()
            }
            Self::Walls(points) => points.len(),
        }
    }

    /// The cells of a batch have one shape.
    fn bases<'s>(&self, space: &'s Space, cell: usize, is_linear: bool) -> &'s [Basis] {
        let element = space.element(cell);
        match self {
            Self::Nodes(_) => &element.at_nodes[usize::from(is_linear)],
            _ if is_linear => &element.pressure_bases,
            _ => &element.bases,
        }
    }
}

/// Fills a row for each list of weights.
fn interpolate(state: &Block, unknowns: impl Iterator<Item = usize>, weights: &[&[f64]], rows: &mut [Lanes]) {
    let width = state.width();
    let mut starts = [0; MOST_NODES];
    let count = starts.iter_mut().zip(unknowns).map(|(start, unknown)| *start = unknown * width).count();
    vectorized(
        #[inline(always)]
        || {
            for (row, weights) in rows.chunks_exact_mut(width).zip(weights) {
                for (lane, value) in row.iter_mut().enumerate() {
                    let mut sum = Lanes::ZERO;
                    for (&start, &weight) in starts[..count].iter().zip(*weights) {
                        sum = sum.plus_multiple(state.lanes()[start + lane], weight);
                    }
                    *value = sum;
                }
            }
        },
    );
}

/// ∇u from the gradients of a cell's shape functions. The second state is its change.
#[inline(always)]
pub(crate) fn velocity_gradient<R: Number>(
    space: &Space,
    cell: usize,
    gradients: &[Point],
    states: [&Block; 2],
    lane: usize,
) -> Tensor<R, 3> {
    let mut gradient = Tensor::zero();
    for (&node, slope) in space.mesh.cell_nodes(cell).iter().zip(gradients) {
        for (i, row) in space.velocity_unknowns(node as usize).enumerate() {
            let nodal = R::from_parts(states[0].row_lanes(row)[lane], states[1].row_lanes(row)[lane]);
            for j in 0..3 {
                gradient[i][j] += nodal * slope[j];
            }
        }
    }
    gradient
}
