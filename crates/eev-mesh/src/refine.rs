use rustc_hash::FxHashMap;

use crate::shape::centroid;
use crate::{Basis, MOST_CELLS, Mesh, MeshBuilder, MeshError, Point, Shape, difference, norm};

/// A way to split every cell. New nodes follow the curved geometry of their parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refinement {
    /// Halves every edge: 4 children in 2D and 8 in 3D.
    Uniform,
    /// Joins the centre of every triangle or tetrahedron to its vertices.
    Barycentric,
}

impl Refinement {
    /// The number of cells that one cell becomes.
    pub fn children(self, dimension: usize) -> usize {
        match self {
            Self::Uniform => 1 << dimension,
            Self::Barycentric => dimension + 1,
        }
    }
}

/// A child's vertices as nodes of its parent, and the parent's basis at the child's other nodes.
struct Child {
    vertices: Vec<usize>,
    others: Vec<Basis>,
}

/// Stands for the centre of a simplex among its nodes.
const CENTRE: usize = usize::MAX;
/// The three ways to cut the octahedron inside a tetrahedron: a diagonal, and the ring around it.
const OCTAHEDRON: [([usize; 2], [usize; 4]); 3] =
    [([4, 9], [5, 6, 7, 8]), ([5, 7], [4, 6, 9, 8]), ([6, 8], [4, 5, 9, 7])];

impl Mesh {
    /// The mesh with every cell split.
    pub fn refined(&self, refinement: Refinement) -> Result<Self, MeshError> {
        let total = self.cell_count() * refinement.children(self.dimension);
        if total > MOST_CELLS {
            return Err(MeshError::TooLarge(total as f64));
        }
        if refinement == Refinement::Barycentric && !self.shapes.iter().all(|shape| shape.is_simplex()) {
            return Err(MeshError::Invalid("barycentric refinement needs triangles or tetrahedra".into()));
        }
        let mut builder = MeshBuilder::default();
        self.points.iter().for_each(|&point| _ = builder.add_point(point));
        let mut groups_of_cell: FxHashMap<usize, Vec<(usize, usize)>> = FxHashMap::default();
        for (boundary, sides) in self.outer_groups().chain(self.inner.iter().cloned()) {
            let group = builder.copy_group(&boundary);
            for facet in sides {
                groups_of_cell.entry(facet.cell).or_default().push((group, facet.side));
            }
        }

        let mut patterns = FxHashMap::default();
        for cell in 0..self.cell_count() {
            let (shape, parent) = (self.shape(cell), self.cell_nodes(cell));
            let cut = self.shortest_diagonal(cell);
            let (centre, children) = patterns.entry((shape, cut)).or_insert_with(|| {
                (shape.quadratic_basis(shape.reference_centre()), children(shape, refinement, cut))
            });
            let centre = builder.add_point(self.mapping(cell, centre).point());
            let number = |&local: &usize| parent.get(local).map_or(centre, |&node| node as usize);
            for child in children {
                let mut nodes: Vec<usize> = child.vertices.iter().map(number).collect();
                nodes.extend(
                    child.others.iter().map(|basis| builder.add_point(self.mapping(cell, basis).point())),
                );
                builder.add_cell(shape, &nodes);
                for &(group, side) in groups_of_cell.get(&cell).into_iter().flatten() {
                    let on_side =
                        child.vertices.iter().filter(|&&v| shape.side_nodes(side).any(|node| node == v));
                    let facet: Vec<usize> = on_side.map(number).collect();
                    if facet.len() >= self.dimension {
                        builder.add_facet(group, &facet);
                    }
                }
            }
        }
        Ok(Self { inner_groups: self.inner_groups.clone(), ..builder.build()? })
    }

    /// Cutting along the shortest diagonal keeps repeated refinement from flattening tetrahedra.
    fn shortest_diagonal(&self, cell: usize) -> usize {
        let length = |&cut: &usize| {
            let [a, b] = OCTAHEDRON[cut].0.map(|local| self.points[self.cell_nodes(cell)[local] as usize]);
            norm(difference(a, b))
        };
        let cuts = if self.shape(cell) == Shape::Tetrahedron { 0..3 } else { 0..0 };
        cuts.min_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or(0)
    }
}

fn children(shape: Shape, refinement: Refinement, cut: usize) -> Vec<Child> {
    let position =
        |node: usize| if node == CENTRE { shape.reference_centre() } else { shape.reference_node(node) };
    let between = |a: usize, b: usize| {
        let middle: Point = centroid([position(a), position(b)].into_iter());
        (0..shape.node_count()).find(|&node| position(node) == middle).unwrap_or(CENTRE)
    };
    let vertices = 0..shape.vertex_count();
    let vertex_of_child = |child: usize, vertex: usize| match refinement {
        Refinement::Uniform => between(child, vertex),
        Refinement::Barycentric if child == vertex => CENTRE,
        Refinement::Barycentric => vertex,
    };
    let mut cells: Vec<Vec<usize>> = vertices
        .clone()
        .map(|child| vertices.clone().map(|vertex| vertex_of_child(child, vertex)).collect())
        .collect();
    match (refinement, shape, OCTAHEDRON[cut]) {
        (Refinement::Uniform, Shape::Triangle, _) => cells.push(vec![3, 4, 5]),
        (Refinement::Uniform, Shape::Tetrahedron, ([a, b], ring)) => {
            cells.extend((0..4).map(|index| vec![a, b, ring[index], ring[(index + 1) % 4]]));
        }
        _ => {}
    }
    let child = |vertices: Vec<usize>| {
        let place = |node: usize| centroid(shape.node_vertices(node).iter().map(|&v| position(vertices[v])));
        let others =
            (shape.vertex_count()..shape.node_count()).map(|node| shape.quadratic_basis(place(node)));
        Child { others: others.collect(), vertices }
    };
    cells.into_iter().map(child).collect()
}
