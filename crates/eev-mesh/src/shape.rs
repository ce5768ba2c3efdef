use std::fmt;

use crate::Point;

/// The shape of a cell. The reference cells are the unit simplex and the unit cube.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Shape {
    /// 3 vertices, 6 nodes.
    Triangle,
    /// 4 vertices, 9 nodes.
    Quadrilateral,
    /// 4 vertices, 10 nodes.
    Tetrahedron,
    /// 8 vertices, 27 nodes.
    Hexahedron,
}

struct Topology {
    vertices: &'static [Point],
    /// The vertices that each node is the centre of.
    nodes: &'static [&'static [usize]],
    /// The vertices of each side, anticlockwise as seen from outside.
    sides: &'static [&'static [usize]],
}

const SIMPLEX: [Point; 4] = [[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.]];
#[rustfmt::skip]
const CUBE: [Point; 8] = [
    [0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.],
    [0., 0., 1.], [1., 0., 1.], [1., 1., 1.], [0., 1., 1.],
];

const TRIANGLE: Topology = Topology {
    vertices: SIMPLEX.split_at(3).0,
    nodes: &[&[0], &[1], &[2], &[0, 1], &[1, 2], &[2, 0]],
    sides: &[&[0, 1], &[1, 2], &[2, 0]],
};
const QUADRILATERAL: Topology = Topology {
    vertices: CUBE.split_at(4).0,
    nodes: &[&[0], &[1], &[2], &[3], &[0, 1], &[1, 2], &[2, 3], &[3, 0], &[0, 1, 2, 3]],
    sides: &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
};
const TETRAHEDRON: Topology = Topology {
    vertices: &SIMPLEX,
    nodes: &[&[0], &[1], &[2], &[3], &[0, 1], &[1, 2], &[2, 0], &[0, 3], &[1, 3], &[2, 3]],
    sides: &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[0, 3, 2]],
};
#[rustfmt::skip]
const HEXAHEDRON: Topology = Topology {
    vertices: &CUBE,
    nodes: &[
        &[0], &[1], &[2], &[3], &[4], &[5], &[6], &[7],
        &[0, 1], &[1, 2], &[2, 3], &[3, 0], &[4, 5], &[5, 6], &[6, 7], &[7, 4],
        &[0, 4], &[1, 5], &[2, 6], &[3, 7],
        &[0, 4, 7, 3], &[1, 2, 6, 5], &[0, 1, 5, 4], &[3, 7, 6, 2], &[0, 3, 2, 1], &[4, 5, 6, 7],
        &[0, 1, 2, 3, 4, 5, 6, 7],
    ],
    sides: &[&[0, 4, 7, 3], &[1, 2, 6, 5], &[0, 1, 5, 4], &[3, 7, 6, 2], &[0, 3, 2, 1], &[4, 5, 6, 7]],
};

impl Shape {
    /// Every shape, in the order of their discriminants.
    pub const ALL: &[Self] = &[Self::Triangle, Self::Quadrilateral, Self::Tetrahedron, Self::Hexahedron];

    fn topology(self) -> &'static Topology {
        match self {
            Self::Triangle => &TRIANGLE,
            Self::Quadrilateral => &QUADRILATERAL,
            Self::Tetrahedron => &TETRAHEDRON,
            Self::Hexahedron => &HEXAHEDRON,
        }
    }

    /// 2 or 3.
    pub fn dimension(self) -> usize {
        if matches!(self, Self::Triangle | Self::Quadrilateral) { 2 } else { 3 }
    }

    /// Whether this is a triangle or a tetrahedron.
    pub fn is_simplex(self) -> bool {
        matches!(self, Self::Triangle | Self::Tetrahedron)
    }

    /// The number of corners. They are the first nodes.
    pub fn vertex_count(self) -> usize {
        self.topology().vertices.len()
    }

    /// The number of quadratic nodes.
    pub fn node_count(self) -> usize {
        self.topology().nodes.len()
    }

    /// The number of edges in 2D, or of faces in 3D.
    pub fn side_count(self) -> usize {
        self.topology().sides.len()
    }

    /// The vertices of the edge, face or cell whose centre is `node`.
    pub fn node_vertices(self, node: usize) -> &'static [usize] {
        self.topology().nodes[node]
    }

    /// The nodes on a side.
    pub fn side_nodes(self, side: usize) -> impl Iterator<Item = usize> + Clone {
        self.nodes_within(self.side_vertices(side))
    }

    /// Where a node lies in the reference cell.
    pub fn reference_node(self, node: usize) -> Point {
        centroid(self.node_vertices(node).iter().map(|&vertex| self.topology().vertices[vertex]))
    }

    /// The centre of the reference cell.
    pub fn reference_centre(self) -> Point {
        centroid(self.topology().vertices.iter().copied())
    }

    pub(crate) fn side_vertices(self, side: usize) -> &'static [usize] {
        self.topology().sides[side]
    }

    pub(crate) fn nodes_within(self, vertices: &'static [usize]) -> impl Iterator<Item = usize> + Clone {
        (0..self.node_count())
            .filter(move |&node| self.node_vertices(node).iter().all(|v| vertices.contains(v)))
    }

    /// The node that takes the place of `node` when the cell's orientation is reversed.
    pub(crate) fn mirrored(self, node: usize) -> usize {
        let [x, y, z] = self.reference_node(node);
        (0..self.node_count()).find(|&other| self.reference_node(other) == [y, x, z]).unwrap_or(node)
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&format!("{self:?}").to_lowercase())
    }
}

pub(crate) fn centroid(points: impl ExactSizeIterator<Item = Point>) -> Point {
    let count = points.len() as f64;
    points.fold([0.0; 3], |sum, point| [0, 1, 2].map(|axis| sum[axis] + point[axis])).map(|sum| sum / count)
}
