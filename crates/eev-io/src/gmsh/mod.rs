//! Gmsh's MSH formats 2, 4.0 and 4.1, as text or binary.
//!
//! The cells are the elements of the highest dimension. Physical groups of the next lower dimension become
//! named boundaries; one without a name is called by its number. A mesh with prisms or pyramids is split into tetrahedra.

mod assemble;
mod cursor;
mod elements;
mod foreign;
mod sections;
mod split;

use std::path::Path;

use eev_mesh::Mesh;

use crate::{IoError, text};

/// Reads a mesh file.
pub fn read(path: &Path) -> Result<Mesh, IoError> {
    parse(&text::read(path, 4 << 30)?, path)
}

/// Reads a mesh from the contents of a file. `path` is for messages.
pub fn parse(bytes: &[u8], path: &Path) -> Result<Mesh, IoError> {
    let contents = sections::parse(&text::normalize(bytes), path)?;
    if let Some(partition) = contents.lone_partition(path) {
        let message = format!(
            "this file holds only partition {partition} of a mesh that was split into several files; save it as one \
             file, without -part_split or Mesh.PartitionSplitMeshFiles"
        );
        return Err(IoError::in_file(path, message));
    }
    assemble::mesh(&contents).map_err(|message| IoError::in_file(path, message))
}
