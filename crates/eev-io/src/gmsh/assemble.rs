//! From a file's elements to a mesh.

use std::collections::BTreeMap;

use eev_mesh::{Mesh, MeshBuilder, Point, Shape};
use rustc_hash::{FxHashMap, FxHashSet};

use super::sections::{Contents, Element};
use super::split;

pub(super) fn mesh(contents: &Contents) -> Result<Mesh, String> {
    let dimension = contents.elements.iter().map(|element| element.kind.dimension).max().unwrap_or(0);
    if dimension < 2 {
        let mend = "add a Physical Surface (or Physical Volume), since Gmsh saves only physical groups, and mesh with -2 or -3";
        return Err(format!("the mesh has no cells; {mend}"));
    }
    let mut indices = FxHashMap::default();
    for (index, &(tag, point)) in contents.nodes.iter().enumerate() {
        if contents.nodes[*indices.entry(tag).or_insert(index)].1.map(f64::to_bits) != point.map(f64::to_bits)
        {
            return Err(format!("node {tag} is listed twice, at different places"));
        }
    }
    let nodes = |element: &Element, count: usize| -> Result<Vec<usize>, String> {
        let tags =
            (0..count).map(|node| contents.element_nodes[element.start + element.kind.gmsh_node(node)]);
        let index = |tag| {
            indices
                .get(&tag)
                .copied()
                .ok_or_else(|| format!("element {} uses node {tag}, which is missing", element.tag))
        };
        tags.map(index).collect()
    };
    let of_dimension =
        |wanted: usize| contents.elements.iter().filter(move |element| element.kind.dimension == wanted);

    let (mut builder, mut seen, mut used) =
        (MeshBuilder::default(), FxHashSet::default(), vec![false; contents.nodes.len()]);
    let mut points: Vec<Point> = contents.nodes.iter().map(|node| node.1).collect();
    let splits = of_dimension(3).any(|element| element.kind.shape().is_none());
    let (mut crossed, mut whole) = (FxHashSet::default(), Vec::new());
    for element in of_dimension(dimension) {
        let cell = nodes(element, element.kind.nodes)?;
        // Version 2 lists a cell once for each group that it is in.
        let mut vertices = cell[..element.kind.vertices].to_vec();
        vertices.sort_unstable();
        if !seen.insert(vertices) {
            continue;
        }
        cell.iter().for_each(|&node| used[node] = true);
        if let Some(shape) = element.kind.shape().filter(|shape| !splits || shape.is_simplex()) {
            builder.add_cell(shape, &cell);
            whole.extend(splits.then_some((element.tag, cell)));
            continue;
        }
        let parts = split::cell(&cell, element.kind.vertices, &mut points).ok_or_else(|| {
            format!("element {} is too warped to be split into tetrahedra; use thicker layers or a finer surface there", element.tag)
        })?;
        parts.tetrahedra.iter().for_each(|nodes| builder.add_cell(Shape::Tetrahedron, nodes));
        crossed.extend(parts.crossed.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]));
    }
    let crosses = |cell: &[usize]| (0..4).any(|a| (0..a).any(|b| crossed.contains(&[cell[a], cell[b]])));
    if let Some((tag, _)) = whole.iter().find(|(_, cell)| crosses(cell)) {
        return Err(format!(
            "tetrahedron {tag} lies against a quadrilateral face; such cells need pyramids between them"
        ));
    }
    if dimension == 2 {
        ensure_plane(
            contents.nodes.iter().zip(used).filter(|(_, used)| *used).map(|(node, _)| node.1).collect(),
        )?;
    }
    for &[x, y, z] in &points {
        builder.add_point([x, y, if dimension == 2 { 0.0 } else { z }]);
    }

    let has_entity = |wanted: i64| contents.entities.keys().any(|&(dimension, _)| dimension == wanted);
    if dimension == 2 && has_entity(3) && of_dimension(1).next().is_none() {
        return Err(
            "the geometry has a volume, but only a surface was saved; add a Physical Volume and mesh with -3"
                .into(),
        );
    }

    let (side, mut groups) = (dimension as i64 - 1, BTreeMap::<i64, Vec<&Element>>::new());
    for element in of_dimension(dimension - 1) {
        // A negative physical tag only reverses the entity.
        let tags = contents.entities.get(&(side, element.entity)).into_iter().flatten();
        tags.for_each(|tag| groups.entry(tag.saturating_abs()).or_default().push(element));
    }
    for (tag, elements) in groups {
        let group =
            builder.group(&contents.names.get(&(side, tag)).cloned().unwrap_or(tag.to_string()), Some(tag));
        for element in elements {
            let face = nodes(element, element.kind.vertices)?;
            if splits {
                split::triangles(&face, &points)
                    .for_each(|part| builder.add_facet(group, &part.map(|place| face[place])));
            } else {
                builder.add_facet(group, &face);
            }
        }
    }
    builder.build().map_err(|error| error.to_string())
}

fn ensure_plane(points: Vec<Point>) -> Result<(), String> {
    let extent =
        |axis: usize| points.iter().map(|point| (point[axis] - points[0][axis]).abs()).fold(0.0, f64::max);
    if extent(2) > 1e-9 * extent(0).max(extent(1)) {
        let mend =
            "for a 3D flow add a Physical Volume and mesh with -3; for a 2D flow draw it in the xy plane";
        return Err(format!(
            "the mesh has only surface cells, and they do not lie in a plane of constant z; {mend}"
        ));
    }
    Ok(())
}
