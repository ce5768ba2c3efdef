//! A scene's mesh, as a Gmsh file.

use std::collections::BTreeSet;

use eev::mesh::{Mesh, Point, Shape};

use super::scene::{SIDE_NAMES, Scene};
use super::view::View;
use crate::Result;

/// The index of the plate among the groups, after the sides.
const PLATE: usize = SIDE_NAMES.len();

pub fn gmsh(scene: &Scene, view: &View) -> Result<String> {
    let dimension = view.dimension();
    let shape = match (dimension, scene.has_simplices) {
        (2, true) => Shape::Triangle,
        (2, false) => Shape::Quadrilateral,
        (_, true) => Shape::Tetrahedron,
        (_, false) => Shape::Hexahedron,
    };
    // Its coordinates count cells.
    let counts = scene.cells.map(|count| count as f64);
    let lattice =
        Mesh::cuboid(&[0.0; 3][..dimension], &counts[..dimension], &scene.cells[..dimension], shape)?;

    let (kind, order) = gmsh_cell(shape, scene.has_curved_cells);
    let mut cells = Vec::new();
    let mut facets = BTreeSet::new();
    for nodes in (0..lattice.cell_count()).map(|cell| lattice.cell_nodes(cell)) {
        cells.push((kind, PLATE + 1, Vec::from_iter(order.iter().map(|&local| nodes[local] as usize))));
        for side in 0..shape.side_count() {
            let nodes = shape.side_nodes(side).map(|local| nodes[local] as usize);
            let vertices = Vec::from_iter(nodes.filter(|&node| lattice.is_vertex(node)));
            let corners = Vec::from_iter(vertices.iter().map(|&node| lattice.points()[node]));
            // Gmsh's line, triangle and quadrangle have the numbers 1, 2 and 3.
            facets.extend(group(scene, &corners).map(|group| (vertices.len() - 1, group, vertices)));
        }
    }

    let names = SIDE_NAMES.iter().chain(&["plate"]).zip(1..);
    let names = names.map(|(name, number)| format!("{} {number} \"{name}\"", dimension - 1));
    let nodes = lattice.points().iter().zip(1..).map(|(point, number)| {
        let place =
            scene.place([0, 1, 2].map(|axis| point[axis] / counts[axis]), view.extrusion.unwrap_or(1.0));
        let [x, y, z] = view.position(place);
        format!("{number} {x:?} {y:?} {z:?}")
    });
    let elements = facets.into_iter().chain(cells).zip(1..).map(|((kind, group, nodes), number)| {
        let nodes = Vec::from_iter(nodes.iter().map(|node| (node + 1).to_string()));
        format!("{number} {kind} 2 {tag} {tag} {}", nodes.join(" "), tag = group + 1)
    });
    let section = |name: &str, lines: Vec<String>| {
        format!("${name}\n{}\n{}\n$End{name}\n", lines.len(), lines.join("\n"))
    };
    Ok(format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{}{}{}",
        section("PhysicalNames", names.collect()),
        section("Nodes", nodes.collect()),
        section("Elements", elements.collect())
    ))
}

/// The group of the facet with these corners in the lattice.
fn group(scene: &Scene, corners: &[Point]) -> Option<usize> {
    let lies_at = |axis: usize, cells: usize| corners.iter().all(|corner| corner[axis] == cells as f64);
    let sides = if corners.len() == 2 { 4 } else { 6 };
    let is_plate = scene.plate.as_ref().is_some_and(|plate| {
        let span = plate.cells.start as f64..=plate.cells.end as f64;
        lies_at(1, scene.cells[1] / 2) && corners.iter().all(|corner| span.contains(&corner[0]))
    });
    (0..sides).find(|side| lies_at(side / 2, side % 2 * scene.cells[side / 2])).or(is_plate.then_some(PLATE))
}

/// Gmsh's number for a kind of cell, and its nodes by their places in VTK's order.
fn gmsh_cell(shape: Shape, is_curved: bool) -> (usize, Vec<usize>) {
    let (kinds, order): (_, &[usize]) = match shape {
        Shape::Triangle => ([2, 9], &[0, 1, 2, 3, 4, 5]),
        Shape::Quadrilateral => ([3, 10], &[0, 1, 2, 3, 4, 5, 6, 7, 8]),
        Shape::Tetrahedron => ([4, 11], &[0, 1, 2, 3, 4, 5, 6, 7, 9, 8]),
        _ => (
            [5, 12],
            &[
                0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14, 24, 22, 20, 21, 23, 25,
                26,
            ],
        ),
    };
    if is_curved { (kinds[1], order.into()) } else { (kinds[0], order[..shape.vertex_count()].into()) }
}
