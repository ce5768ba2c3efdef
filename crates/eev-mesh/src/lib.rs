//! Second-order meshes in two and three dimensions.
//!
//! Every cell carries its full set of quadratic nodes, in VTK's order, so straight and curved cells are
//! one case and the nodes of the geometry are the velocity nodes of a Taylor–Hood space. A mesh that
//! exists is valid: its cells are positively oriented and do not fold over. Points always have three
//! coordinates; the third is zero in a plane mesh.
//!
//! ```
//! use eev_mesh::{Mesh, Refinement, Shape};
//!
//! let mesh = Mesh::cuboid(&[0.0, 0.0], &[2.0, 1.0], &[4, 2], Shape::Triangle)?;
//! let finer = mesh.refined(Refinement::Barycentric)?;
//! assert_eq!(finer.cell_count(), 48);
//! assert_eq!(finer.boundary("xmin").unwrap().facets().len(), 2);
//! assert!((finer.measure() - 2.0).abs() < 1e-14);
//! # Ok::<(), eev_mesh::MeshError>(())
//! ```

mod basis;
mod builder;
mod cuboid;
mod cut;
mod facets;
mod geometry;
mod locate;
mod mesh;
mod quadrature;
mod refine;
mod sets;
mod shape;

pub use basis::Basis;
pub use builder::MeshBuilder;
pub use geometry::{Mapping, Place, Point, cross, difference, dot, norm};
pub use locate::{Location, Locator};
pub use mesh::{Boundary, Facet, Mesh};
pub use refine::Refinement;
#[doc(hidden)]
pub use sets::Sets;
pub use shape::Shape;

/// The largest number of cells in a mesh.
pub const MOST_CELLS: usize = 50_000_000;

/// Why a mesh cannot be built.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MeshError {
    /// A cell is flat, not convex, or curved into itself.
    #[error("the {shape} at {at} is flat, not convex or turned inside out there; mesh that region again")]
    InvalidCell {
        /// The cell's shape.
        shape: Shape,
        /// Where its Jacobian is not positive.
        at: Place,
    },
    /// Cells lie on top of each other.
    #[error("the mesh is tangled: cells fold over and overlap near {0}; mesh that region again")]
    Tangled(Place),
    /// There would be more than [`MOST_CELLS`] cells.
    #[error("the mesh would have {0:.3e} cells, and the limit is {MOST_CELLS}")]
    TooLarge(f64),
    /// The description of the mesh is inconsistent.
    #[error("{0}")]
    Invalid(String),
}
