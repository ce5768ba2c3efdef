//! Gmsh's element types.

use eev_mesh::Shape;

#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub dimension: usize,
    pub vertices: usize,
    pub nodes: usize,
}

impl Kind {
    /// The kind with this number, or why it cannot be used.
    pub fn new(number: i64) -> Result<Self, String> {
        let (dimension, vertices, nodes) = match number {
            15 => (0, 1, 1),
            1 => (1, 2, 2),
            8 => (1, 2, 3),
            26..=28 => (1, 2, number as usize - 22),
            62..=66 => (1, 2, number as usize - 55),
            2 => (2, 3, 3),
            9 => (2, 3, 6),
            3 => (2, 4, 4),
            16 => (2, 4, 8),
            10 => (2, 4, 9),
            4 => (3, 4, 4),
            11 => (3, 4, 10),
            5 => (3, 8, 8),
            17 => (3, 8, 20),
            12 => (3, 8, 27),
            6 => (3, 6, 6),
            18 => (3, 6, 15),
            13 => (3, 6, 18),
            7 => (3, 5, 5),
            19 => (3, 5, 13),
            14 => (3, 5, 14),
            _ => return Err(refusal(number)),
        };
        Ok(Self { dimension, vertices, nodes })
    }

    /// Prisms and pyramids have none.
    pub fn shape(self) -> Option<Shape> {
        Shape::ALL
            .iter()
            .copied()
            .find(|shape| (shape.dimension(), shape.vertex_count()) == (self.dimension, self.vertices))
    }

    /// Gmsh's index of the node that VTK calls `node`. Prisms and pyramids keep Gmsh's order.
    pub fn gmsh_node(self, node: usize) -> usize {
        const HEXAHEDRON: [usize; 19] =
            [8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26];
        match (self.shape(), node) {
            (Some(Shape::Tetrahedron), 8 | 9) => 17 - node,
            (Some(Shape::Hexahedron), 8..) => HEXAHEDRON[node - 8],
            _ => node,
        }
    }
}

fn refusal(number: i64) -> String {
    let of_high_order = |cells: &str| {
        format!(
            "the mesh has {cells} of third or higher order (element type {number}); set Mesh.ElementOrder to 1 or 2"
        )
    };
    match number {
        90 | 91 | 106..=117 => of_high_order("prisms"),
        118..=131 => of_high_order("pyramids"),
        20..=25 | 42..=46 | 52..=56 => of_high_order("triangles"),
        36..=41 | 47..=51 | 57..=61 => of_high_order("quadrilaterals"),
        29..=33 | 71..=75 | 79..=83 | 137 => of_high_order("tetrahedra"),
        92..=105 => of_high_order("hexahedra"),
        _ => format!(
            "element type {number} is unknown; use triangles, quadrilaterals, tetrahedra, hexahedra, prisms or pyramids of order 1 or 2"
        ),
    }
}
