use std::ops::Range;

use eev_mesh::{Mesh, Point, Shape};
use rayon::prelude::*;

use crate::boundary::{Condition, Conditions, Constraints, Opening};
use crate::element::Element;
use crate::field::{BATCH, Data};
use crate::kernel::Kernels;
use crate::{Block, FemError, Field, Input};

/// The Taylor–Hood space on a mesh, with its boundary conditions.
///
/// Unknowns are numbered node by node: the velocity's components, and then, at a vertex, the pressure.
/// Nodes that a periodic boundary joins share their unknowns. Last comes what the openings remember: the
/// pressure that a Windkessel stores, and the speeds in the pipe beyond a pressure or a circuit.
pub struct Space {
    pub(crate) mesh: Mesh,
    pub(crate) conditions: Conditions,
    pub(crate) constraints: Constraints,
    elements: Vec<Element>,
    pub(crate) kernels: Kernels,
    /// Fixed runs of cells of one shape, so that sums over them do not depend on the threads.
    pub(crate) runs: Vec<Range<usize>>,
    /// The first unknown of each node.
    pub(crate) first: Vec<u32>,
    nodal_unknowns: usize,
    stores: usize,
    /// The number of unknowns that the cells up to each one meet.
    reach: Vec<u32>,
    point_starts: Vec<usize>,
    points: Vec<Point>,
    /// For each point: its weight, and the gradient of each reference coordinate.
    pub(crate) metrics: Vec<f64>,
    pub(crate) sizes: Vec<f64>,
}

impl Space {
    /// Builds the space. Each condition names a boundary of the mesh, or is `"*"` for all that is left.
    ///
    /// Where one boundary lies inside another, the smaller one's condition holds. At a node that several
    /// share, no slip comes before a given velocity, which comes before slip.
    pub fn new(mesh: Mesh, conditions: Vec<(String, Condition)>) -> Result<Self, FemError> {
        let conditions = Conditions::new(&mesh, conditions)?;
        let (mut first, mut unknowns) = (Vec::new(), 0);
        for (node, &owner) in conditions.owners.iter().enumerate() {
            first.push(if owner == node { unknowns as u32 } else { first[owner] });
            unknowns += if owner == node { mesh.dimension() + usize::from(mesh.is_vertex(node)) } else { 0 };
        }
        let elements: Vec<Element> = Shape::ALL.iter().map(|&shape| Element::new(shape)).collect();
        let mut point_starts = vec![0];
        for cell in 0..mesh.cell_count() {
            point_starts.push(point_starts[cell] + elements[mesh.shape(cell) as usize].points());
        }
        let (constraints, runs, reach, points, metrics, sizes) = Default::default();
        let mut space = Self {
            runs,
            kernels: Kernels::new(&elements),
            mesh,
            conditions,
            constraints,
            elements,
            first,
            nodal_unknowns: unknowns,
            stores: 0,
            reach,
            point_starts,
            points,
            metrics,
            sizes,
        };
        let ends = |cell: usize| {
            space
                .mesh
                .cell_nodes(cell)
                .iter()
                .map(|&node| space.node_unknowns(node as usize).end as u32)
                .max()
        };
        let reach = (0..space.mesh.cell_count()).filter_map(ends).scan(0, |reach, end| {
            *reach = end.max(*reach);
            Some(*reach)
        });
        space.reach = reach.collect();
        space.runs = space.cell_runs();
        (space.points, space.metrics) = space.geometry()?;
        space.sizes = (0..space.mesh.cell_count()).into_par_iter().map(|cell| space.size(cell)).collect();
        space.stores = Opening::all_stores(&space);
        space.constraints = Constraints::new(&space)?;
        Ok(space)
    }

    fn geometry(&self) -> Result<(Vec<Point>, Vec<f64>), FemError> {
        let (dimension, count) = (self.dimension(), self.point_starts[self.mesh.cell_count()]);
        let (mut points, mut metrics) =
            (vec![[0.0; 3]; count], vec![0.0; count * (1 + dimension * dimension)]);
        let parts = self.split_by_cells(&mut points, 1).into_par_iter();
        parts.zip(self.split_by_cells(&mut metrics, 1 + dimension * dimension)).for_each(
            |((cells, points), (_, metrics))| {
                let mut targets = points.iter_mut().zip(metrics.chunks_exact_mut(1 + dimension * dimension));
                for cell in cells {
                    let element = self.element(cell);
                    for ((basis, weight), (point, metric)) in
                        element.bases.iter().zip(&element.weights).zip(&mut targets)
                    {
                        let mapping = self.mesh.mapping(cell, basis);
                        (*point, metric[0]) = (mapping.point(), weight * mapping.determinant());
                        for (axis, gradient) in metric[1..].chunks_exact_mut(dimension).enumerate() {
                            gradient.copy_from_slice(
                                &mapping.gradient([0, 1, 2].map(|a| f64::from(a == axis)))[..dimension],
                            );
                        }
                    }
                }
            },
        );
        match metrics.iter().step_by(1 + dimension * dimension).position(|&weight| weight <= 0.0) {
            Some(point) => Err(FemError::InvalidCell(self.mesh.place(points[point]))),
            None => Ok((points, metrics)),
        }
    }

    fn size(&self, cell: usize) -> f64 {
        let measure: f64 = self.cell_points(cell).map(|point| self.weight(point)).sum();
        let stretch = measure / self.element(cell).weights.iter().sum::<f64>();
        if self.dimension() == 2 { stretch.sqrt() } else { stretch.cbrt() }
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.mesh.dimension()
    }

    /// The number of velocity and pressure unknowns, those on the boundary and those that the openings remember included.
    pub fn unknowns(&self) -> usize {
        self.nodal_unknowns + self.stores
    }

    pub(crate) fn nodal_unknowns(&self) -> usize {
        self.nodal_unknowns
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
        self.first[node] as usize..self.first[node] as usize + self.dimension()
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
        &self.points
    }

    /// A cell's range of [`Self::quadrature_points`].
    #[inline]
    pub fn cell_points(&self, cell: usize) -> Range<usize> {
        self.point_starts[cell]..self.point_starts[cell + 1]
    }

    /// The area or volume that a quadrature point stands for.
    pub fn weight(&self, point: usize) -> f64 {
        self.metrics[point * (1 + self.dimension().pow(2))]
    }

    /// The size h of each cell: the side of the square or cube that it is, or would be a part of in a box.
    pub fn cell_sizes(&self) -> &[f64] {
        &self.sizes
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
            self.points
                .par_chunks(BATCH)
                .map_init(Block::default, check)
                .find_map_first(|error| error)
                .map_or(Ok(()), Err)?;
        }
        self.check_openings(time, members)?;
        self.boundary_values(time, members).map(drop)
    }

    /// The unknowns with a given velocity, in the order of the rows of the boundary values.
    pub(crate) fn driven_unknowns(&self) -> impl Iterator<Item = usize> {
        self.constraints.driven.iter().flat_map(|&(node, _)| self.velocity_unknowns(node))
    }

    /// The nodes that have unknowns of their own, in the order of those.
    pub(crate) fn owning_nodes(&self) -> impl Iterator<Item = usize> {
        (0..self.first.len()).filter(|&node| self.conditions.owners[node] == node)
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

    fn cell_runs(&self) -> Vec<Range<usize>> {
        let cells: Vec<usize> = (0..self.mesh.cell_count()).collect();
        let runs = cells.chunks(cells.len().div_ceil(256).max(16)).flat_map(|part| self.by_shape(part));
        runs.map(|run| run[0]..run[0] + run.len()).collect()
    }

    /// Splits `values`, which has `each` entries for each quadrature point, into runs of cells for threads.
    pub fn split_by_cells<'a, T>(
        &self,
        mut values: &'a mut [T],
        each: usize,
    ) -> Vec<(Range<usize>, &'a mut [T])> {
        let split = |cells: Range<usize>| {
            let length = each * (self.point_starts[cells.end] - self.point_starts[cells.start]);
            let part;
            (part, values) = std::mem::take(&mut values).split_at_mut(length);
            (cells, part)
        };
        self.runs.iter().cloned().map(split).collect()
    }
}
