//! The nodal values of given data, which must not overshoot where those jump.
//!
//! A parabola through a jump overshoots by an eighth of it, and a flow along the mesh would carry that unchanged. So
//! around a jump the data are averaged locally and taken as the coefficients of Bernstein's basis, which keeps bounds.

use std::collections::{BTreeMap, BTreeSet};

use eev_mesh::{Point, norm};

use super::boundaries::is_closed;
use crate::boundary::Wall;
use crate::field::When;
use crate::{Block, Field, Space};

/// Data jump in a piece if their interpolant misses them by more than the first share of their range there, and
/// the second of their whole range. A jump gives at least 0.11, and a wave of four cells 0.07 at most.
const MISFIT: [f64; 2] = [0.09, 0.01];
const ROUNDING: f64 = 1e3 * f64::EPSILON;
/// From about this cell Péclet number on, a jump at an inlet travels as a front before diffusion has smoothed it.
const FRONT_PECLET: f64 = 10.0;

/// A cell or a facet.
pub(super) struct Piece<'a> {
    pub cell: usize,
    /// Which of the cell's nodes it has.
    pub nodes: Vec<usize>,
    /// Each quadrature point, with its weight and the cell's shape functions.
    pub points: Vec<(Point, f64, &'a [f64])>,
}

impl<'a> Piece<'a> {
    pub fn of_cell(space: &'a Space, cell: usize) -> Self {
        let points = space.cell_points(cell).zip(&space.element(cell).bases);
        let points =
            points.map(|(point, basis)| (space.geometry.points[point], space.weight(point), basis.values()));
        Self { cell, nodes: (0..space.mesh.cell_nodes(cell).len()).collect(), points: points.collect() }
    }

    pub fn of_wall(wall: &'a Wall) -> Self {
        let points = wall.points.iter().map(|point| (point.position, norm(point.normal), &point.values[..]));
        Self { cell: wall.cell, nodes: wall.on_facet.clone(), points: points.collect() }
    }

    fn sample(&self, field: &dyn Field, when: When<'_>) -> Block {
        let mut samples = Block::zeros(self.points.len(), when.members.len());
        field.evaluate(
            &Vec::from_iter(self.points.iter().map(|point| point.0)),
            when.time,
            when.members,
            &mut samples,
        );
        samples
    }
}

/// `values` has the field at some nodes, whose rows `row_of` tells. `pieces` are those that have the nodes.
pub(super) fn bound<'a>(
    space: &Space,
    (field, when): (&dyn Field, When<'_>),
    pieces: impl Iterator<Item = Piece<'a>> + Clone,
    row_of: impl Fn(usize) -> usize,
    values: &mut Block,
) {
    if field.is_uniform() {
        return;
    }
    let row = |piece: &Piece<'_>, local: usize| row_of(space.mesh.cell_nodes(piece.cell)[local] as usize);
    let vertices = |piece: &Piece<'_>, local: usize| space.mesh.shape(piece.cell).node_vertices(local);
    let columns = 0..values.columns();
    let wholes = Vec::from_iter(
        columns.clone().map(|column| range((0..values.rows()).map(|row| values.row(row)[column]))),
    );

    // By row and column: the vertices at a jump, and then all nodes that depend on them, with their sums.
    let mut averages = BTreeMap::<[usize; 2], [f64; 2]>::new();
    for piece in pieces.clone() {
        let samples = piece.sample(field, when);
        let rows = Vec::from_iter(piece.nodes.iter().map(|&local| row(&piece, local)));
        for column in columns.clone() {
            let nodal = || rows.iter().map(|&row| values.row(row)[column]);
            let misfit = |(index, (_, _, shapes)): (usize, &(Point, f64, &[f64]))| {
                let fit: f64 =
                    piece.nodes.iter().zip(nodal()).map(|(&local, value)| shapes[local] * value).sum();
                (fit - samples.row(index)[column]).abs()
            };
            let misfit = piece.points.iter().enumerate().map(misfit).fold(0.0, f64::max);
            let own = || range(nodal().chain((0..samples.rows()).map(|row| samples.row(row)[column])));
            if misfit > MISFIT[1] * wholes[column] + ROUNDING * values.row(rows[0])[column].abs()
                && wholes[column] > 0.0
                && misfit > MISFIT[0] * own()
            {
                averages.extend(rows.iter().map(|&row| ([row, column], [0.0; 2])));
            }
        }
    }
    if averages.is_empty() {
        return;
    }

    let at_jump = averages.clone();
    let mut corners = BTreeMap::new();
    for piece in pieces {
        let mut samples = None;
        for (&local, column) in
            piece.nodes.iter().flat_map(|local| columns.clone().map(move |column| (local, column)))
        {
            let ends = || vertices(&piece, local).iter().map(|&vertex| row(&piece, vertex));
            if ends().any(|row| at_jump.contains_key(&[row, column])) {
                let samples = samples.get_or_insert_with(|| piece.sample(field, when));
                let [sum, weights] = averages.entry([row(&piece, local), column]).or_default();
                for (index, (_, weight, shapes)) in piece.points.iter().enumerate() {
                    *sum += weight * shapes[local].powi(2) * samples.row(index)[column];
                    *weights += weight * shapes[local].powi(2);
                }
                corners.entry([row(&piece, local), column]).or_insert_with(|| Vec::from_iter(ends()));
            }
        }
    }
    let average = |key: [usize; 2]| {
        let own = averages.get(&key).map(|[sum, weights]| sum / weights);
        own.filter(|own| own.is_finite()).unwrap_or(values.row(key[0])[key[1]])
    };
    let bounded = |(&[row, column], ends): (&[usize; 2], &Vec<usize>)| {
        let linear = ends.iter().map(|&end| average([end, column])).sum::<f64>() / ends.len() as f64;
        (row, column, (linear + average([row, column])) / 2.0)
    };
    for (row, column, value) in Vec::from_iter(corners.iter().map(bounded)) {
        values.row_mut(row)[column] = value;
    }
}

/// Bounds the jump that an inlet's values have made in `state`, which had the `initial` ones. Where diffusion is strong
/// the plain interpolant stays, since it is the more accurate.
pub(super) fn bound_at_inlets(
    space: &Space,
    scalar: usize,
    (when, initial): (When<'_>, &Block),
    state: &mut Block,
) {
    let (mesh, layout, carried) = (&space.mesh, &space.layout, &space.carried[scalar]);
    let inlets =
        carried.boundaries.held_walls.iter().filter(|wall| !is_closed(space.conditions.kind(wall.facet)));
    let on_inlets =
        inlets.flat_map(|wall| wall.on_facet.iter().map(|&local| layout.place(wall.nodes[local])));
    let on_inlets = BTreeSet::from_iter(on_inlets);
    if on_inlets.is_empty() {
        return;
    }
    let first = layout.scalar(scalar).start;
    let speeds = Vec::from_iter(when.members.iter().map(|&member| space.boundary_speed(when.time, member)));
    let mut done = BTreeSet::new();
    for &cell in &carried.boundaries.held_cells {
        let [capacities, conductivities] =
            [&carried.scalar.capacity, &carried.scalar.conductivity].map(|field| {
                let mut values = Block::zeros(1, state.columns());
                field.evaluate(&[mesh.centre(cell)], when.time, when.members, &mut values);
                values
            });
        let place = |local: usize| layout.place(mesh.cell_nodes(cell)[local] as usize);
        let free = (0..mesh.cell_nodes(cell).len()).filter(|&local| !space.is_fixed(first + place(local)));
        for local in free.filter(|&local| done.insert(place(local))) {
            let ends = mesh.shape(cell).node_vertices(local);
            for (column, speed) in speeds.iter().enumerate() {
                let peclet = speed * space.cell_sizes()[cell] * capacities.row(0)[column]
                    / conductivities.row(0)[column];
                let share =
                    Some(1.0 / (1.0 + (FRONT_PECLET / peclet).powi(2))).filter(|share| share.is_finite());
                let held = ends.iter().map(|&end| place(end)).filter(|end| on_inlets.contains(end));
                let jumps: f64 =
                    held.map(|end| state.row(first + end)[column] - initial.row(end)[column]).sum();
                state.row_mut(first + place(local))[column] +=
                    share.unwrap_or(0.0) * jumps / (2 * ends.len()) as f64;
            }
        }
    }
}

fn range(values: impl Iterator<Item = f64>) -> f64 {
    let [low, high] =
        values.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)]);
    high - low
}
