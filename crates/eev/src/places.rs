//! Checks the points and the boundaries that a case names.

use eev_formula::suggestion;
use eev_io::case::Source;
use eev_mesh::{Mesh, Point};

use crate::Error;

/// The point that `keys` lead to, which is called `what`.
pub(crate) fn point(
    source: Source<'_>,
    keys: &[&str],
    what: &str,
    coordinates: &[f64],
    dimension: usize,
) -> Result<Point, Error> {
    let message = match coordinates.len() {
        count if count != dimension => {
            format!("{what} needs {dimension} coordinates on this {dimension}D mesh, but has {count}")
        }
        _ if coordinates.iter().any(|coordinate| !coordinate.is_finite()) => {
            format!("{what} needs finite coordinates")
        }
        _ => return Ok([0, 1, 2].map(|axis| coordinates.get(axis).copied().unwrap_or(0.0))),
    };
    Err(source.fault(keys, message).into())
}

/// One point of a boundary.
pub(crate) fn point_on(mesh: &Mesh, boundary: &str) -> Option<Point> {
    point_of_facet(mesh, *mesh.boundary(boundary)?.facets().first()?)
}

/// One that is no vertex, where the data of two boundaries may disagree.
pub(crate) fn point_of_facet(mesh: &Mesh, facet: usize) -> Option<Point> {
    Some(mesh.points()[mesh.facet_nodes(mesh.facets()[facet]).last()?])
}

pub(crate) fn ensure_boundary(
    source: Source<'_>,
    keys: &[&str],
    mesh: &Mesh,
    name: &str,
) -> Result<(), Error> {
    if mesh.boundary(name).is_some() {
        return Ok(());
    }
    let hint = match mesh.boundaries() {
        _ if mesh.inner_facets(name) > 0 => "; that group lies inside the domain: give it a condition to make it a wall".into(),
        _ if mesh.inner_groups().iter().any(|group| group == name) => "; that group lies on no side of a cell: embed it in the domain in Gmsh".into(),
        [] => "; it has no named boundaries at all: add physical groups (format 2.2 loses them with Mesh.SaveAll), or use \"*\"".into(),
        known => suggestion(name, known.iter().map(|boundary| boundary.name())),
    };
    Err(source.fault(keys, format!("the mesh has no boundary `{name}`{hint}")).into())
}
