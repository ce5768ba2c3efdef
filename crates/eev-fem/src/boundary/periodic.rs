use std::collections::HashMap;

use eev_mesh::{Mesh, Point, difference, norm};

use super::Sets;
use crate::{FemError, fault};

/// Joins each node of one side with the node of the other that a common shift takes it to.
pub(super) fn join(mesh: &Mesh, sides: [(&str, &[usize]); 2], joined: &mut Sets) -> Result<(), FemError> {
    let [name, other_name] = sides.map(|(name, _)| name);
    let [nodes, others] = sides.map(|(_, facets)| {
        let mut nodes: Vec<usize> =
            facets.iter().flat_map(|&facet| mesh.facet_nodes(mesh.facets()[facet])).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    });
    let point = |node: usize| mesh.points()[node];
    let lowest = |nodes: &[usize]| {
        [0, 1, 2].map(|axis| nodes.iter().map(|&n| point(n)[axis]).fold(f64::MAX, f64::min))
    };
    let shift = difference(lowest(&nodes), lowest(&others));
    let edge = |&facet: &usize| {
        let corners: Vec<Point> = mesh.facet_nodes(mesh.facets()[facet]).map(point).take(2).collect();
        norm(difference(corners[0], corners[1]))
    };
    let tolerance = 1e-4 * sides[0].1.iter().map(edge).fold(f64::MAX, f64::min);
    if norm(shift) <= tolerance {
        return fault(
            name,
            format!("`{name}` and `{other_name}` cannot be periodic: no shift takes one to the other"),
        );
    }

    let bin = |point: Point| point.map(|x| (x / (100.0 * tolerance)).round() as i64);
    let mut bins: HashMap<[i64; 3], Vec<usize>> = HashMap::new();
    others.iter().for_each(|&node| bins.entry(bin(point(node))).or_default().push(node));
    for &node in &nodes {
        let image = difference(point(node), shift);
        let around =
            (0..8).map(|corner| [0, 1, 2].map(|a| image[a] + [-tolerance, tolerance][corner >> a & 1]));
        let partner = around.filter_map(|corner| bins.get(&bin(corner))).flatten().find(|&&other| {
            norm(difference(point(other), image)) <= tolerance
                && mesh.is_vertex(other) == mesh.is_vertex(node)
        });
        match partner {
            Some(&partner) if nodes.len() == others.len() => joined.join(node, partner),
            _ => {
                let cause = match partner {
                    None => format!(
                        "the node at {} has no partner at {}",
                        mesh.place(point(node)),
                        mesh.place(image)
                    ),
                    Some(_) => format!("they have {} and {} nodes", nodes.len(), others.len()),
                };
                let mend =
                    "mesh one as a shifted copy of the other (Periodic Curve or Periodic Surface in Gmsh)";
                return fault(
                    name,
                    format!("`{name}` and `{other_name}` cannot be periodic: {cause}; {mend}"),
                );
            }
        }
    }
    Ok(())
}
