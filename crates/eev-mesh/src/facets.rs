//! Matches the cells' sides, to find the boundary and any folds.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::shape::centroid;
use crate::{Facet, Mesh, MeshError};

/// The vertices of an edge or a face, sorted, and filled up with `u32::MAX`.
pub(crate) type Corners = [u32; 4];

pub(crate) fn corners(vertices: impl Iterator<Item = u32>) -> Corners {
    let mut corners = [u32::MAX; 4];
    corners.iter_mut().zip(vertices).for_each(|(corner, vertex)| *corner = vertex);
    corners.sort_unstable();
    corners
}

pub(crate) fn side_corners(mesh: &Mesh, Facet { cell, side }: Facet) -> Corners {
    corners(mesh.shape(cell).side_vertices(side).iter().map(|&local| mesh.cell_nodes(cell)[local]))
}

/// The boundary facets, and the index of each by its vertices.
///
/// All cells are positively oriented by now, so two neighbours run through their common side in opposite
/// senses unless they lie on the same side of it. That finds a fold even where the file mixed orientations.
pub(crate) fn find_boundary(mesh: &Mesh) -> Result<(Vec<Facet>, FxHashMap<Corners, usize>), MeshError> {
    let mut sides: FxHashMap<Corners, Option<(Facet, bool)>> = FxHashMap::default();
    sides.reserve(2 * mesh.cell_count());
    for cell in 0..mesh.cell_count() {
        let (shape, nodes) = (mesh.shape(cell), mesh.cell_nodes(cell));
        for side in 0..shape.side_count() {
            let locals = shape.side_vertices(side);
            let (count, vertex) = (locals.len(), |index: usize| nodes[locals[index % locals.len()]]);
            let lowest = (0..count).min_by_key(|&index| vertex(index)).unwrap_or(0);
            let sense =
                if count == 2 { lowest == 0 } else { vertex(lowest + 1) < vertex(lowest + count - 1) };
            match sides.entry(corners((0..count).map(vertex))) {
                Entry::Vacant(entry) => drop(entry.insert(Some((Facet { cell, side }, sense)))),
                Entry::Occupied(mut entry) => {
                    if entry.get_mut().take().is_none_or(|(_, other)| other == sense) {
                        let middle = centroid((0..count).map(|index| mesh.points[vertex(index) as usize]));
                        return Err(MeshError::Tangled(mesh.place(middle)));
                    }
                }
            }
        }
    }
    let mut open: Vec<_> = sides.into_iter().filter_map(|(corners, side)| Some((side?.0, corners))).collect();
    open.sort_unstable();
    Ok(open.into_iter().enumerate().map(|(index, (facet, corners))| (facet, (corners, index))).unzip())
}
