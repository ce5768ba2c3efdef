//! Which nodes of two periodic sides are one.

use std::collections::HashMap;

use eev_mesh::{Mesh, Point, difference, norm};

use super::Sets;
use crate::{FemError, fault};

/// Nodes coincide if they are closer than this share of the shortest edge, which allows for a file's few digits.
const COINCIDENT: f64 = 1e-4;

/// Joins each node of one side with the node of the other that a common shift takes it to.
pub(super) fn join(mesh: &Mesh, sides: [(&str, &[usize]); 2], joined: &mut Sets) -> Result<(), FemError> {
    let [(name, facets), (other_name, other_facets)] = sides;
    let refuse =
        |cause: String| fault(name, format!("`{name}` and `{other_name}` cannot be periodic: {cause}"));
    let points = |facet: usize| nodes(mesh, facet).map(|node| mesh.points()[node]);
    let lowest = |facets: &[usize]| {
        let points = facets.iter().flat_map(|&facet| points(facet));
        points.fold([f64::MAX; 3], |lowest, point| [0, 1, 2].map(|axis| lowest[axis].min(point[axis])))
    };
    let edge = |&facet: &usize| {
        let corners: Vec<Point> = points(facet).take(2).collect();
        norm(difference(corners[0], corners[1]))
    };
    let shift = difference(lowest(facets), lowest(other_facets));
    let tolerance = COINCIDENT * facets.iter().map(edge).fold(f64::MAX, f64::min);
    if norm(shift) <= tolerance {
        return refuse("no shift takes one to the other".into());
    }

    // Both ways, since either side may have a part that the other lacks.
    for (from, to, shift) in [(facets, other_facets, shift), (other_facets, facets, shift.map(|x| -x))] {
        let side = Side::new(mesh, to, tolerance);
        for &facet in from {
            let images = Vec::from_iter(nodes(mesh, facet).map(|node| side.images(node, shift)));
            // An inner wall leaves a node on each of its faces at one place. The partner is the one whose facet
            // has the most in common with this one: all nodes, unless the sides split their squares differently.
            let in_common =
                |image: &&Use| images.iter().flatten().filter(|own| own.facet == image.facet).count();
            for (node, images) in nodes(mesh, facet).zip(&images) {
                let Some(partner) = images.iter().max_by_key(in_common) else {
                    let point = mesh.points()[node];
                    return refuse(format!(
                        "the node at {} has no partner at {}; mesh one as a shifted copy of the other \
                         (Periodic Curve or Periodic Surface in Gmsh)",
                        mesh.place(point),
                        mesh.place(difference(point, shift))
                    ));
                };
                joined.join(node, partner.node);
            }
        }
    }
    Ok(())
}

fn nodes(mesh: &Mesh, facet: usize) -> impl Iterator<Item = usize> {
    mesh.facet_nodes(mesh.facets()[facet])
}

/// A node, as a part of one facet.
#[derive(Clone, Copy)]
struct Use {
    facet: usize,
    node: usize,
}

/// The nodes of some facets, to be found by their positions.
struct Side<'a> {
    mesh: &'a Mesh,
    tolerance: f64,
    bins: HashMap<[i64; 3], Vec<Use>>,
}

impl<'a> Side<'a> {
    fn new(mesh: &'a Mesh, facets: &[usize], tolerance: f64) -> Self {
        let mut side = Self { mesh, tolerance, bins: HashMap::new() };
        for &facet in facets {
            for node in nodes(mesh, facet) {
                side.bins.entry(side.bin(mesh.points()[node])).or_default().push(Use { facet, node });
            }
        }
        side
    }

    /// Bins are much wider than the tolerance, and much narrower than a cell.
    fn bin(&self, point: Point) -> [i64; 3] {
        point.map(|x| (x / (100.0 * self.tolerance)).round() as i64)
    }

    /// Those that lie `shift` before a node, and are vertices if it is one.
    fn images(&self, node: usize, shift: Point) -> Vec<Use> {
        let Self { mesh, tolerance, .. } = *self;
        let image = difference(mesh.points()[node], shift);
        let corner =
            |bits: usize| [0, 1, 2].map(|axis| image[axis] + [-tolerance, tolerance][bits >> axis & 1]);
        let mut bins = Vec::from_iter((0..8).map(|bits| self.bin(corner(bits))));
        bins.sort_unstable();
        bins.dedup();
        let coincides = |other: &Use| {
            norm(difference(mesh.points()[other.node], image)) <= tolerance
                && mesh.is_vertex(other.node) == mesh.is_vertex(node)
        };
        bins.iter().filter_map(|bin| self.bins.get(bin)).flatten().copied().filter(coincides).collect()
    }
}
