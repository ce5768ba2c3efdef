use std::ops::Range;

use eev_mesh::{Mesh, Point, Shape};
use rayon::prelude::*;

use crate::boundary::{Condition, Conditions, Constraints, Opening};
use crate::element::Element;
use crate::field::{BATCH, Data, When};
use crate::geometry::Geometry;
use crate::kernel::Kernels;
use crate::layout::Layout;
use crate::scalars::Carried;
use crate::{Block, FemError, Field, Input};

/// The Taylor–Hood space on a mesh, with its boundary conditions.
///
/// Unknowns are numbered node by node: the velocity's components, and then, at a vertex, the pressure.
/// Nodes that a periodic boundary joins share their unknowns. Then comes what the openings remember: the
/// pressure that a Windkessel stores, and the speeds in the pipe beyond a pressure or a circuit. Any heat and
/// species come last.
pub struct Space {
    pub(crate) mesh: Mesh,
    pub(crate) layout: Layout,
    pub(crate) geometry: Geometry,
    pub(crate) conditions: Conditions,
    pub(crate) constraints: Constraints,
    pub(crate) carried: Vec<Carried>,
    elements: Vec<Element>,
    pub(crate) kernels: Kernels,
    /// The number of the flow's unknowns that the cells up to each one meet.
    reach: Vec<u32>,
}

impl Space {
    /// Builds the space. Each condition names a boundary of the mesh, or is `"*"` for all that is left.
    ///
    /// Where one boundary lies inside another, the smaller one's condition holds. At a node that several
    /// share, no slip comes before a given velocity, which comes before slip.
    pub fn new(mesh: Mesh, conditions: Vec<(String, Condition)>) -> Result<Self, FemError> {
        let conditions = Conditions::new(&mesh, conditions)?;
        let elements: Vec<Element> = Shape::ALL.iter().map(|&shape| Element::new(shape)).collect();
        let mut space = Self {
            layout: Layout::new(&mesh, &conditions.owners),
            geometry: Geometry::new(&mesh, &elements)?,
            kernels: Kernels::new(&elements),
            mesh,
            conditions,
            constraints: Constraints::default(),
            carried: Vec::new(),
            elements,
            reach: Vec::new(),
        };
        let end = |&node: &u32| space.node_unknowns(node as usize).end as u32;
        let ends =
            (0..space.mesh.cell_count()).filter_map(|cell| space.mesh.cell_nodes(cell).iter().map(end).max());
        let reach = ends.scan(0, |reach, end| {
            *reach = end.max(*reach);
            Some(*reach)
        });
        space.reach = reach.collect();
        space.layout.add_flow_stores(Opening::all_stores(&space));
        space.constraints = Constraints::new(&space)?;
        Ok(space)
    }

    /// Which fields a state has.
    #[doc(hidden)]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.mesh.dimension()
    }

    /// The number of unknowns, those on the boundary and those that the openings remember included.
    pub fn unknowns(&self) -> usize {
        self.layout.roles().len()
    }

    pub(crate) fn nodal_unknowns(&self) -> usize {
        self.layout.nodal_flow_unknowns()
    }

    /// The facets of a boundary, ascending. `"*"` has those that no other condition covers, if it is a condition.
    #[doc(hidden)]
    pub fn facets_of(&self, name: &str) -> Result<&[usize], FemError> {
        let rest = self.conditions.rules.iter().find(|rule| name == "*" && rule.name == name);
        let facets = rest.map(|rule| &rule.facets[..]).or_else(|| Some(self.mesh.boundary(name)?.facets()));
        facets.ok_or_else(|| FemError::UnknownBoundary(name.into()))
    }

    /// The unknowns of the velocity at a node.
    #[inline]
    pub fn velocity_unknowns(&self, node: usize) -> Range<usize> {
        self.layout.first[node] as usize..self.layout.first[node] as usize + self.dimension()
    }

    /// The unknown of the pressure at a node, if that is a vertex.
    #[inline]
    pub fn pressure_unknown(&self, node: usize) -> Option<usize> {
        self.mesh.is_vertex(node).then(|| self.velocity_unknowns(node).end)
    }

    /// All unknowns at a node.
    #[inline]
    pub fn node_unknowns(&self, node: usize) -> Range<usize> {
        let velocity = self.velocity_unknowns(node);
        velocity.start..velocity.end + usize::from(self.mesh.is_vertex(node))
    }

    /// Whether a [`System`](crate::System) gives this unknown its value directly, with no coupling.
    pub fn is_fixed(&self, unknown: usize) -> bool {
        self.constraints.is_fixed[unknown]
    }

    /// The quadrature points, cell after cell. Coefficients that vary in space are given on them.
    pub fn quadrature_points(&self) -> &[Point] {
        &self.geometry.points
    }

    /// A cell's range of [`Self::quadrature_points`].
    #[inline]
    pub fn cell_points(&self, cell: usize) -> Range<usize> {
        self.geometry.cell_points(cell)
    }

    /// The area or volume that a quadrature point stands for.
    pub fn weight(&self, point: usize) -> f64 {
        self.geometry.weight(point)
    }

    /// The size h of each cell: the side of the square or cube that it is, or would be a part of in a box.
    pub fn cell_sizes(&self) -> &[f64] {
        &self.geometry.sizes
    }

    /// The state with this velocity at the nodes and no pressure.
    pub fn interpolate(&self, velocity: &dyn Field, time: f64, members: &[usize]) -> Result<Block, FemError> {
        let data = Data { field: velocity, input: Input::Initial, time, members };
        let (mut state, mut values) = (Block::zeros(self.unknowns(), members.len()), Block::default());
        for nodes in self.owning_nodes().collect::<Vec<_>>().chunks(BATCH) {
            let points: Vec<Point> = nodes.iter().map(|&node| self.mesh.points()[node]).collect();
            data.evaluate(&self.mesh, &points, &mut values)?;
            for (row, unknown) in nodes.iter().flat_map(|&node| self.velocity_unknowns(node)).enumerate() {
                state.row_mut(unknown).copy_from_slice(values.row(row));
            }
        }
        Ok(state)
    }

    /// Fails where a body force or the boundary data are not finite, or the latter do not balance.
    pub fn check_data(
        &self,
        force: Option<&dyn Field>,
        time: f64,
        members: &[usize],
    ) -> Result<(), FemError> {
        if let Some(field) = force {
            let data = Data { field, input: Input::Force, time, members };
            let check = |values: &mut Block, points| data.evaluate(&self.mesh, points, values).err();
            self.geometry
                .points
                .par_chunks(BATCH)
                .map_init(Block::default, check)
                .find_map_first(|error| error)
                .map_or(Ok(()), Err)?;
        }
        self.check_openings(time, members)?;
        self.check_scalars(When { time, members }, &self.boundary_values(time, members)?)
    }

    /// The unknowns with a given velocity, in the order of the rows of the boundary values.
    pub(crate) fn driven_unknowns(&self) -> impl Iterator<Item = usize> {
        self.constraints.driven.iter().flat_map(|&(node, _)| self.velocity_unknowns(node))
    }

    /// The nodes that have unknowns of their own, in the order of those.
    pub(crate) fn owning_nodes(&self) -> impl Iterator<Item = usize> {
        (0..self.layout.first.len()).filter(|&node| self.conditions.owners[node] == node)
    }

    #[inline(always)]
    pub(crate) fn element(&self, cell: usize) -> &Element {
        &self.elements[self.mesh.shape(cell) as usize]
    }

    /// The number of unknowns that the cells up to this one meet.
    #[inline(always)]
    pub(crate) fn reach(&self, cell: usize) -> usize {
        self.reach[cell] as usize
    }

    /// The unknowns that a cell a little later than this one is the first to meet, for prefetching.
    #[inline(always)]
    pub(crate) fn upcoming(&self, cell: usize) -> Range<usize> {
        const AHEAD: usize = 3;
        self.reach.get(cell + AHEAD..cell + AHEAD + 2).map_or(0..0, |ends| ends[0] as usize..ends[1] as usize)
    }

    /// Splits a list of cells where their shape changes.
    pub(crate) fn by_shape<'a>(&self, cells: &'a [usize]) -> impl Iterator<Item = &'a [usize]> {
        cells.chunk_by(|&a, &b| self.mesh.shape(a) == self.mesh.shape(b))
    }

    /// Splits `values`, which has `each` entries for each quadrature point, into runs of cells for threads.
    pub fn split_by_cells<'a, T>(
        &self,
        values: &'a mut [T],
        each: usize,
    ) -> Vec<(Range<usize>, &'a mut [T])> {
        self.geometry.split(values, each)
    }
}
