//! Prisms, pyramids and the hexahedra beside them, as conforming tetrahedra.
//!
//! The vertices of the mesh are ranked. Each quadrilateral is cut along the diagonal from its first vertex, so
//! two cells agree on their face. Each cell is then a fan from its own first vertex to the faces away from that.

use eev_mesh::{Point, Shape, cross, difference, dot};

/// The vertices of which each further node is the centre, in the order of `Kind::gmsh_node`, and those of each
/// face, anticlockwise from outside.
struct Solid {
    nodes: Vec<&'static [usize]>,
    faces: &'static [&'static [usize]],
}

impl Solid {
    #[rustfmt::skip]
    fn with_vertices(count: usize) -> Self {
        match count {
            5 => Self {
                nodes: vec![&[0, 1], &[0, 3], &[0, 4], &[1, 2], &[1, 4], &[2, 3], &[2, 4], &[3, 4], &[0, 1, 2, 3]],
                faces: &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            },
            6 => Self {
                nodes: vec![
                    &[0, 1], &[0, 2], &[0, 3], &[1, 2], &[1, 4], &[2, 5], &[3, 4], &[3, 5], &[4, 5],
                    &[0, 1, 4, 3], &[0, 2, 5, 3], &[1, 2, 5, 4],
                ],
                faces: &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            },
            _ => Self {
                nodes: (8..27).map(|node| Shape::Hexahedron.node_vertices(node)).collect(),
                faces: &[&[0, 4, 7, 3], &[1, 2, 6, 5], &[0, 1, 5, 4], &[3, 7, 6, 2], &[0, 3, 2, 1], &[4, 5, 6, 7]],
            },
        }
    }
}

/// The rank goes by the place along a direction that no mesh follows, so that periodic faces are cut alike.
fn first(vertices: impl Iterator<Item = usize>, points: &[Point]) -> usize {
    const DIRECTION: Point = [0.754_877_666_2, 0.569_840_291, 0.324_717_957_2];
    let height = |vertex: usize| dot(points[vertex], DIRECTION);
    let lowest = vertices.enumerate().min_by(|a, b| height(a.1).total_cmp(&height(b.1)).then(a.1.cmp(&b.1)));
    lowest.map_or(0, |(place, _)| place)
}

/// The places in a face of the vertices of its triangles.
pub(super) fn triangles(face: &[usize], points: &[Point]) -> impl Iterator<Item = [usize; 3]> + use<> {
    let (start, count) = (first(face.iter().copied(), points), face.len());
    (1..count - 1).map(move |step| [0, step, step + 1].map(|offset| (start + offset) % count))
}

/// A cell as tetrahedra.
pub(super) struct Split {
    /// Each with its nodes in VTK's order.
    pub tetrahedra: Vec<Vec<usize>>,
    /// The diagonals of its faces that are no edges of theirs.
    pub crossed: Vec<[usize; 2]>,
}

/// Splits a cell with these nodes and so many vertices, unless it is too warped. New nodes join `points`.
pub(super) fn cell(nodes: &[usize], vertices: usize, points: &mut Vec<Point>) -> Option<Split> {
    let (solid, apex) = (Solid::with_vertices(vertices), first(nodes[..vertices].iter().copied(), points));
    let (mut corners, mut crossed) = (Vec::new(), Vec::new());
    for face in solid.faces {
        let own: Vec<usize> = face.iter().map(|&vertex| nodes[vertex]).collect();
        let parts: Vec<_> = triangles(&own, points).collect();
        crossed.extend(parts.get(1).map(|second| [own[parts[0][1]], own[second[2]]]));
        corners.extend(
            parts
                .iter()
                .filter(|_| !face.contains(&apex))
                .map(|&[a, b, c]| [apex, face[a], face[b], face[c]]),
        );
    }
    let volume = |corners: &[usize; 4]| {
        let [a, b, c] =
            [1, 2, 3].map(|corner| difference(points[nodes[corners[corner]]], points[nodes[corners[0]]]));
        dot(cross(a, b), c)
    };
    if !corners.iter().all(|own| volume(own) * volume(&corners[0]).signum() > 0.0) {
        return None;
    }
    let complete = |corners: [usize; 4]| {
        let edges =
            (4..10).filter(|_| nodes.len() > vertices).map(|node| Shape::Tetrahedron.node_vertices(node));
        let middles =
            edges.map(|edge| middle(&solid, (nodes, vertices), [corners[edge[0]], corners[edge[1]]], points));
        corners.into_iter().map(|corner| nodes[corner]).chain(middles).collect()
    };
    Some(Split { tetrahedra: corners.into_iter().map(complete).collect(), crossed })
}

/// The node halfway between two vertices. An incomplete cell lacks those of its faces and of its middle.
fn middle(
    solid: &Solid,
    (nodes, vertices): (&[usize], usize),
    ends: [usize; 2],
    points: &mut Vec<Point>,
) -> usize {
    let joins = |own: &&[usize]| ends.iter().all(|end| own.contains(end));
    let index =
        solid.nodes.iter().position(joins).expect("any two vertices share an edge, a face or the cell");
    if let Some(&node) = nodes.get(vertices + index) {
        return node;
    }
    let around = solid.nodes[index];
    let edges = (vertices..)
        .zip(&solid.nodes)
        .filter(|(_, edge)| edge.len() == 2 && edge.iter().all(|v| around.contains(v)));
    let weights = edges
        .map(|(node, _)| (node, 2.0 / around.len() as f64))
        .chain(around.iter().map(|&vertex| (vertex, -0.25)));
    let origin = points[nodes[ends[0]]];
    let add = |sum: Point, (node, weight): (usize, f64)| {
        [0, 1, 2].map(|axis| sum[axis] + weight * (points[nodes[node]][axis] - origin[axis]))
    };
    points.push(weights.fold(origin, add));
    points.len() - 1
}
