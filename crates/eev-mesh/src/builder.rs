use rustc_hash::{FxHashMap, FxHashSet};

use crate::facets::{Corners, corners, find_boundary, side_corners};
use crate::mesh::bounds;
use crate::shape::centroid;
use crate::{Basis, Boundary, MOST_CELLS, Mapping, Mesh, MeshError, Place, Point, Shape};

/// Collects points, cells and boundary groups, and checks them into a [`Mesh`].
#[derive(Clone, Debug, Default)]
pub struct MeshBuilder {
    points: Vec<Point>,
    cells: Vec<(Shape, std::ops::Range<usize>)>,
    nodes: Vec<usize>,
    groups: Vec<(Boundary, Vec<Corners>)>,
}

const NONE: u32 = u32::MAX;

impl MeshBuilder {
    /// Adds a point and returns its index. Points that no cell uses are dropped.
    pub fn add_point(&mut self, point: Point) -> usize {
        self.points.push(point);
        self.points.len() - 1
    }

    /// Adds a cell of either orientation.
    ///
    /// `nodes` are its vertices, followed by as many further nodes in VTK's order as are known. The
    /// missing ones are interpolated.
    pub fn add_cell(&mut self, shape: Shape, nodes: &[usize]) {
        self.cells.push((shape, self.nodes.len()..self.nodes.len() + nodes.len()));
        self.nodes.extend(nodes);
    }

    /// Returns the index of the boundary group with this name, which is created if need be.
    pub fn group(&mut self, name: &str, number: Option<i64>) -> usize {
        let index = self.groups.iter().position(|(group, _)| group.name == name).unwrap_or_else(|| {
            self.groups
                .push((Boundary { name: name.into(), numbers: Vec::new(), facets: Vec::new() }, Vec::new()));
            self.groups.len() - 1
        });
        self.groups[index].0.numbers.extend(number);
        index
    }

    pub(crate) fn copy_group(&mut self, boundary: &Boundary) -> usize {
        let index = self.group(&boundary.name, None);
        self.groups[index].0.numbers.clone_from(&boundary.numbers);
        index
    }

    /// Adds the facet with these vertices to a group. One between two cells is kept for
    /// [`Mesh::cut_along`], one that is no side of a cell is ignored, and a group left empty is dropped.
    pub fn add_facet(&mut self, group: usize, vertices: &[usize]) {
        self.groups[group].1.push(corners(vertices.iter().map(|&vertex| vertex as u32)));
    }

    /// Orients, completes and checks the cells, and finds the boundary.
    pub fn build(self) -> Result<Mesh, MeshError> {
        let dimension = self.check()?;
        let vertices =
            |cell: usize| &self.nodes[self.cells[cell].1.start..][..self.cells[cell].0.vertex_count()];
        let centre = |cell: usize| centroid(vertices(cell).iter().map(|&vertex| self.points[vertex]));
        let mut order: Vec<_> = (0..self.cells.len()).map(|cell| (centre(cell), cell)).collect();
        sort_in_space(&mut order);

        let mut mesh = Mesh {
            dimension,
            points: Vec::new(),
            is_vertex: Vec::new(),
            shapes: Vec::new(),
            starts: vec![0],
            nodes: Vec::new(),
            facets: Vec::new(),
            boundaries: Vec::new(),
            inner_groups: Vec::new(),
            inner: Vec::new(),
        };
        let mut numbering =
            Numbering { vertices: vec![NONE; self.points.len()], others: FxHashMap::default() };
        let samples: Vec<Samples> = Shape::ALL.iter().map(|&shape| Samples::new(shape)).collect();
        for (_, cell) in order {
            let (shape, given) = self.cells[cell].clone();
            let mut nodes = numbering.complete(&mut mesh, shape, &self.nodes[given], &self.points);
            samples[shape as usize].orient(&mesh, &mut nodes[..shape.node_count()])?;
            mesh.shapes.push(shape);
            mesh.nodes.extend(&nodes[..shape.node_count()]);
            mesh.starts.push(mesh.nodes.len());
        }

        let facet_indices;
        (mesh.facets, facet_indices) = find_boundary(&mesh)?;
        for (mut boundary, facets) in self.groups {
            let renumber =
                |&vertex: &u32| numbering.vertices.get(vertex as usize).copied().filter(|&new| new != NONE);
            let renumbered = facets.iter().filter_map(|facet| {
                let vertices: Option<Vec<u32>> = facet.iter().filter(|&&v| v != NONE).map(renumber).collect();
                Some(corners(vertices?.into_iter()))
            });
            let (outer, others): (Vec<_>, Vec<_>) =
                renumbered.partition(|facet| facet_indices.contains_key(facet));
            if !others.is_empty() {
                let others = FxHashSet::from_iter(others);
                let sides: Vec<_> =
                    mesh.sides().filter(|&side| others.contains(&side_corners(&mesh, side))).collect();
                mesh.inner.extend((!sides.is_empty()).then(|| (boundary.clone(), sides)));
            }
            boundary.facets.extend(outer.iter().map(|facet| facet_indices[facet]));
            mesh.inner_groups.extend((boundary.facets.len() < facets.len()).then(|| boundary.name.clone()));
            boundary.facets.sort_unstable();
            boundary.facets.dedup();
            if !boundary.facets.is_empty() {
                mesh.boundaries.push(boundary);
            }
        }
        Ok(mesh)
    }

    fn check(&self) -> Result<usize, MeshError> {
        let invalid = |message: String| Err(MeshError::Invalid(message));
        let Some(dimension) = self.cells.first().map(|(shape, _)| shape.dimension()) else {
            return invalid("the mesh has no cells".into());
        };
        if self.cells.len() > MOST_CELLS {
            return Err(MeshError::TooLarge(self.cells.len() as f64));
        }
        for (shape, nodes) in &self.cells {
            if shape.dimension() != dimension {
                return invalid("the mesh mixes plane and solid cells".into());
            } else if dimension == 3 && *shape != self.cells[0].0 {
                return invalid("the mesh mixes tetrahedra and hexahedra, whose faces cannot match".into());
            } else if !(shape.vertex_count()..=shape.node_count()).contains(&nodes.len()) {
                return invalid(format!("a {shape} cannot have {} nodes", nodes.len()));
            }
        }
        for &node in &self.nodes {
            match self.points.get(node) {
                None => return invalid(format!("a cell uses point {node}, which does not exist")),
                Some(&point)
                    if !point.iter().all(|x| x.abs() < 1e50) || (dimension == 2 && point[2] != 0.0) =>
                {
                    let rule = if dimension == 2 { "finite, with z = 0" } else { "finite" };
                    return invalid(format!("the point {} must be {rule}", Place::new(point, 3)));
                }
                Some(_) => {}
            }
        }
        Ok(dimension)
    }
}

impl Mesh {
    /// The mesh with every node moved to `map(node)`, which may bend the cells.
    pub fn transformed(&self, map: impl Fn(Point) -> Point) -> Result<Self, MeshError> {
        let mut builder =
            MeshBuilder { points: self.points.iter().copied().map(map).collect(), ..Default::default() };
        for cell in 0..self.cell_count() {
            let nodes: Vec<usize> = self.cell_nodes(cell).iter().map(|&node| node as usize).collect();
            builder.add_cell(self.shape(cell), &nodes);
        }
        for (boundary, sides) in self.outer_groups().chain(self.inner.iter().cloned()) {
            let group = builder.copy_group(&boundary);
            builder.groups[group].1.extend(sides.into_iter().map(|side| side_corners(self, side)));
        }
        Ok(Self { inner_groups: self.inner_groups.clone(), ..builder.build()? })
    }
}

/// Halves the set across its longest extent, again and again. Checkpoints rely on the resulting order.
fn sort_in_space(cells: &mut [(Point, usize)]) {
    if cells.len() <= 16 {
        return cells.sort_unstable_by_key(|cell| cell.1);
    }
    let [low, high] = bounds(cells.iter().map(|cell| cell.0));
    let axis = (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
    let half = cells.len() / 2;
    cells.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
    let (first, second) = cells.split_at_mut(half);
    sort_in_space(first);
    sort_in_space(second);
}

/// Numbers the nodes as the cells first meet them.
struct Numbering {
    vertices: Vec<u32>,
    /// The nodes of edges and faces, by their vertices.
    others: FxHashMap<Corners, u32>,
}

impl Numbering {
    fn complete(&mut self, mesh: &mut Mesh, shape: Shape, given: &[usize], points: &[Point]) -> [u32; 27] {
        let mut nodes = [NONE; 27];
        for local in 0..shape.node_count() {
            let vertices = shape.node_vertices(local);
            let mut interior = NONE;
            let number = match vertices.len() {
                1 => &mut self.vertices[given[local]],
                count if count == shape.vertex_count() => &mut interior,
                _ => self.others.entry(corners(vertices.iter().map(|&vertex| nodes[vertex]))).or_insert(NONE),
            };
            if *number == NONE {
                let known = |other: usize| mesh.points[nodes[other] as usize];
                let point = given.get(local).map_or_else(|| blend(shape, local, known), |&node| points[node]);
                *number = mesh.points.len() as u32;
                mesh.points.push(point);
                mesh.is_vertex.push(vertices.len() == 1);
            }
            nodes[local] = *number;
        }
        nodes
    }
}

/// The centre of an edge, face or cube from the nodes around it, by transfinite interpolation.
fn blend(shape: Shape, node: usize, known: impl Fn(usize) -> Point) -> Point {
    let vertices = shape.node_vertices(node);
    if let [first, second] = *vertices {
        return centroid([known(first), known(second)].into_iter());
    }
    let origin = known(vertices[0]);
    shape.nodes_within(vertices).filter(|&other| other != node).fold(origin, |sum, other| {
        let weight = -(-0.5f64).powi((vertices.len() / shape.node_vertices(other).len()).ilog2() as i32);
        [0, 1, 2].map(|axis| sum[axis] + weight * (known(other)[axis] - origin[axis]))
    })
}

/// The points at which a cell's Jacobian is checked.
struct Samples {
    shape: Shape,
    centre: Basis,
    nodes: Vec<Basis>,
    mirrored: Vec<usize>,
}

impl Samples {
    fn new(shape: Shape) -> Self {
        let nodes = 0..shape.node_count();
        Self {
            shape,
            centre: shape.quadratic_basis(shape.reference_centre()),
            nodes: nodes.clone().map(|node| shape.quadratic_basis(shape.reference_node(node))).collect(),
            mirrored: nodes.map(|node| shape.mirrored(node)).collect(),
        }
    }

    fn orient(&self, mesh: &Mesh, nodes: &mut [u32]) -> Result<(), MeshError> {
        let map =
            |basis: &Basis| Mapping::new(mesh.dimension, basis, |local| mesh.points[nodes[local] as usize]);
        let centre = map(&self.centre);
        let [low, high] = bounds(nodes.iter().map(|&node| mesh.points[node as usize]));
        let size: f64 = (0..mesh.dimension).map(|axis| high[axis] - low[axis]).product();
        let flat = (centre.determinant().abs() <= 1e-13 * size).then_some(centre);
        // A corner of exactly 180 degrees does no harm, since no quadrature point lies on it.
        let folded = || self.nodes.iter().map(map).find(|at| at.determinant() / centre.determinant() < -1e-9);
        if let Some(at) = flat.or_else(folded) {
            return Err(MeshError::InvalidCell { shape: self.shape, at: mesh.place(at.point()) });
        }
        if centre.determinant() < 0.0 {
            let pairs = self.mirrored.iter().enumerate().filter(|&(node, &other)| node < other);
            pairs.for_each(|(node, &other)| nodes.swap(node, other));
        }
        Ok(())
    }
}
