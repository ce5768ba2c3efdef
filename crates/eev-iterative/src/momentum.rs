//! The rows of the velocities: F among themselves, and the pressure's gradient G.
//!
//! Components are those along the axes, also on slip walls, so that one interpolation serves them all. There
//! the matrix is Π F Π + (1 − Π) d, with the projection Π along the wall and the diagonal's mean d.

use std::array::from_fn;

use eev_fem::Space;
use eev_fem::implicit::{Jacobian, pressure_gradients, slip_frames};
use rayon::prelude::*;

use crate::nodes::Nodes;
use crate::sparse::{NONE, RowMut, Sparse, Square, Tile, place, tile};

/// A node on a slip wall.
pub(crate) struct Frame<const D: usize> {
    pub node: usize,
    /// The directions of its unknowns, by rows.
    pub axes: Tile<D, D>,
    /// Π
    along: Tile<D, D>,
}

pub(crate) fn frames<const D: usize>(space: &Space, velocities: &Nodes) -> Vec<Frame<D>> {
    let frame = |(first, axes): (usize, [[f64; 3]; 3])| {
        let free = || (0..D).filter(|&k| !space.is_fixed(first + k)).map(|k| axes[k]);
        Frame {
            node: velocities.of_unknown[first] as usize,
            axes: from_fn(|k| from_fn(|i| axes[k][i] as f32)),
            along: from_fn(|i| from_fn(|j| free().map(|axis| axis[i] * axis[j]).sum::<f64>() as f32)),
        }
    };
    slip_frames(space).filter(|&(first, _)| velocities.of_unknown[first] != NONE).map(frame).collect()
}

/// F, in the given unit.
pub(crate) fn matrix<const D: usize>(
    jacobian: &Jacobian<'_>,
    nodes: &Nodes,
    frames: &[Frame<D>],
    unit: f64,
) -> Square<D> {
    let (mut matrix, factor) = (nodes.pattern.zeros::<D>(), unit.recip());
    nodes.assemble(matrix.rows_mut(), |cells, part| {
        jacobian.for_cells(cells, &mut |cell, entries| {
            let nodes = nodes.cells.row(cell);
            for (a, &node) in nodes.iter().enumerate() {
                let Some(row) = part.row(node) else { continue };
                for (b, &column) in nodes.iter().enumerate().filter(|&(_, &column)| column != NONE) {
                    let tile = from_fn(|i| from_fn(|j| (factor * entries.entry([a, i], [b, j])) as f32));
                    tile::add(row.at(column), 1.0, &tile);
                }
            }
        });
    });
    let mut rows = matrix.rows_mut();
    jacobian.for_walls(&mut |unknown, first, entries| {
        let column = nodes.of_unknown[first];
        if let Some(row) = rows.get_mut(nodes.of_unknown[unknown] as usize).filter(|_| column != NONE) {
            let component = unknown - nodes.unknowns[row.index as usize] as usize;
            row.at(column)[component]
                .iter_mut()
                .zip(entries)
                .for_each(|(sum, entry)| *sum += (factor * entry) as f32);
        }
    });
    project(rows, frames);
    matrix
}

fn project<const D: usize>(rows: Vec<RowMut<'_, D>>, frames: &[Frame<D>]) {
    if frames.is_empty() {
        return;
    }
    let mut along = vec![None; rows.len()];
    frames.iter().for_each(|frame| along[frame.node] = Some(&frame.along));
    rows.into_par_iter().for_each(|mut row| {
        let own = along[row.index as usize];
        for (column, entries) in row.off_diagonal() {
            *entries = own.map_or(*entries, |own| tile::times(own, entries));
            *entries = along[column].map_or(*entries, |other| tile::times(entries, other));
        }
        if let Some(own) = own {
            let mean = tile::mean(row.diagonal);
            *row.diagonal = tile::times(&tile::times(own, row.diagonal), own);
            tile::add(row.diagonal, mean, &tile::identity(1.0));
            tile::add(row.diagonal, -mean, own);
        }
    });
}

/// G, and its transpose, which is the negative divergence.
pub(crate) struct Coupling<const D: usize> {
    pub gradient: Sparse<Tile<D, 1>>,
    pub divergence: Sparse<Tile<1, D>>,
}

/// In the given unit.
pub(crate) fn coupling<const D: usize>(
    jacobian: &Jacobian<'_>,
    [velocities, pressures]: [&Nodes; 2],
    frames: &[Frame<D>],
    unit: f64,
) -> Coupling<D> {
    let mut gradient = Sparse::filled(velocities.graph_to(pressures).into(), [[0.0]; D]);
    velocities.assemble(gradient.rows_mut().collect(), |cells, part| {
        for &cell in cells {
            for (&node, entries) in
                velocities.cells.row(cell).iter().zip(pressure_gradients(jacobian.space, cell))
            {
                let Some((columns, tiles)) = part.row(node) else { continue };
                for (vertex, &column) in pressures.cells.row(cell).iter().enumerate() {
                    let tile = from_fn(|i| [(entries[i][vertex] / unit) as f32]);
                    tile::add(&mut tiles[place(columns, column)], 1.0, &tile);
                }
            }
        }
    });
    let mut rows: Vec<_> = gradient.rows_mut().collect();
    jacobian.for_walls(&mut |unknown, first, entries| {
        let (node, column) = (velocities.of_unknown[unknown], pressures.of_unknown[first]);
        if node != NONE && column != NONE {
            let (columns, tiles) = &mut rows[node as usize];
            let component = unknown - velocities.unknowns[node as usize] as usize;
            tiles[place(columns, column)][component][0] += (entries[0] / unit) as f32;
        }
    });
    for Frame { node, along, .. } in frames {
        for tile in rows[*node].1.iter_mut() {
            *tile = along.map(|row| [(0..D).map(|j| row[j] * tile[j][0]).sum()]);
        }
    }
    Coupling {
        divergence: gradient.transposed(pressures.count(), |tile| [tile.map(|[entry]| entry)]),
        gradient,
    }
}

/// The weights that interpolate linearly from the vertices that move, with those numbered in the mesh's order.
pub(crate) fn interpolation(space: &Space, nodes: &Nodes) -> (Sparse<f32>, usize) {
    let (mesh, mut rows, mut coarse) =
        (space.mesh(), vec![Vec::new(); nodes.count()], vec![NONE; nodes.count()]);
    let mut count = 0;
    for cell in 0..mesh.cell_count() {
        for (local, &node) in nodes.cells.row(cell).iter().enumerate() {
            let Some(row) = rows.get_mut(node as usize).filter(|row| row.is_empty()) else { continue };
            let vertices = mesh.shape(cell).node_vertices(local);
            for &vertex in vertices.iter().filter_map(|&vertex| nodes.cells.row(cell).get(vertex)) {
                let Some(number) = coarse.get_mut(vertex as usize) else { continue };
                if *number == NONE {
                    (*number, count) = (count as u32, count + 1);
                }
                row.push((*number, 1.0 / vertices.len() as f32));
            }
        }
    }
    (Sparse::from_rows(&rows), count)
}
