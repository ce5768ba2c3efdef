//! The mesh that a case describes.

use eev_io::case::{self, Boundary, MeshSource, Named, Source};
use eev_io::gmsh;
use eev_mesh::{MOST_CELLS, Mesh, MeshError, Refinement, Shape};

use super::memory::{Needs, Size, ensure_fits};
use crate::Error;
use crate::error::unsupported;

/// Builds and refines the mesh, unless it is too large for these needs.
pub(super) fn load(
    source: Source<'_>,
    origin: &MeshSource,
    refine: &[case::Refinement],
    needs: Needs,
) -> Result<Mesh, Error> {
    let convert = |refinement: &case::Refinement| match refinement {
        case::Refinement::Uniform => Ok(Refinement::Uniform),
        case::Refinement::Barycentric => Ok(Refinement::Barycentric),
        other => Err(unsupported(other)),
    };
    let refinements = refine.iter().map(convert).collect::<Result<Vec<_>, _>>()?;
    let admit = |size: Size| {
        let size = refinements.iter().fold(size, |size, &refinement| size.refined(refinement));
        if size.cells > MOST_CELLS as f64 {
            let key = if refinements.is_empty() { "mesh" } else { "refine" };
            return Err(source.fault(&[key], MeshError::TooLarge(size.cells)).into());
        }
        ensure_fits(source, size.least_bytes(needs), size.unknowns(needs.scalars))
    };
    let mesh = match origin {
        MeshSource::Gmsh(path) => {
            let mesh = gmsh::read(&source.resolve(path)).map_err(|error| source.fault(&["mesh"], error))?;
            admit(Size::of_mesh(&mesh))?;
            mesh
        }
        MeshSource::Box { min, max, cells, shape } => {
            let shape = match shape {
                case::Shape::Triangle => Shape::Triangle,
                case::Shape::Quadrilateral => Shape::Quadrilateral,
                case::Shape::Tetrahedron => Shape::Tetrahedron,
                case::Shape::Hexahedron => Shape::Hexahedron,
                other => return Err(unsupported(other)),
            };
            if cells.len() == shape.dimension() {
                admit(Size::of_box(cells, shape))?;
            }
            Mesh::cuboid(min, max, cells, shape).map_err(|error| source.fault(&["mesh"], error))?
        }
        other => return Err(unsupported(other)),
    };
    let refined = refinements.into_iter().try_fold(mesh, |mesh, refinement| mesh.refined(refinement));
    Ok(refined.map_err(|error| source.fault(&["refine"], error))?)
}

/// Opens the inner groups that have a condition. With no `model`, one that is in part a boundary stays closed.
pub(super) fn cut_walls(
    source: Source<'_>,
    mesh: Mesh,
    boundaries: &Named<Boundary>,
    names_model: bool,
) -> Result<Mesh, Error> {
    let opens = |name: &str| mesh.inner_facets(name) > 0 && (names_model || mesh.boundary(name).is_none());
    let mut names = Vec::new();
    for (name, condition) in boundaries.0.iter().filter(|(name, _)| opens(name)) {
        if !matches!(condition, Boundary::NoSlip | Boundary::Slip | Boundary::Velocity(_)) {
            let message = format!(
                "`{name}` has facets inside the domain, where only NoSlip, Slip or Velocity can hold"
            );
            return Err(source.fault(&["boundaries", name], message).into());
        }
        names.push(name.as_str());
    }
    Ok(mesh.cut_along(&names))
}

/// Checkpoints hold it, so it must stay as it is.
pub(super) fn checksum(mesh: &Mesh) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    mesh.points().as_flattened().iter().for_each(|x| hasher.update(&x.to_le_bytes()));
    (0..mesh.cell_count())
        .flat_map(|cell| mesh.cell_nodes(cell))
        .for_each(|node| hasher.update(&node.to_le_bytes()));
    for boundary in mesh.boundaries() {
        hasher.update(boundary.name().as_bytes());
        boundary.facets().iter().for_each(|&facet| hasher.update(&(facet as u64).to_le_bytes()));
    }
    hasher.finalize()
}
