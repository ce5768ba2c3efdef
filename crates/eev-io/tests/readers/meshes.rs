use eev_io::{IoError, gmsh};
use eev_mesh::{Mesh, Shape};

use crate::{encodings, mutations};

fn parse(bytes: &[u8]) -> Result<Mesh, IoError> {
    gmsh::parse(bytes, "test.msh".as_ref())
}

/// Writes numbers as text, or as binary in either byte order.
struct Writer {
    bytes: Vec<u8>,
    big_endian: Option<bool>,
}

impl Writer {
    fn text(&mut self, text: &str) -> &mut Self {
        self.bytes.extend(text.bytes());
        self
    }

    fn put(&mut self, value: impl ToString, little_endian: &[u8]) {
        match self.big_endian {
            None => _ = self.text(&value.to_string()).text(" "),
            Some(false) => self.bytes.extend(little_endian),
            Some(true) => self.bytes.extend(little_endian.iter().rev()),
        }
    }

    /// Whole numbers of `width` bytes.
    fn whole(&mut self, width: usize, values: &[usize]) -> &mut Self {
        values.iter().for_each(|&value| self.put(value, &(value as u64).to_le_bytes()[..width]));
        self
    }

    fn reals(&mut self, values: &[f64]) -> &mut Self {
        values.iter().for_each(|value| self.put(value, &value.to_le_bytes()));
        self
    }
}

/// Second-order cells with sparse node tags, and the side `xmin` as the group 7.
fn write(mesh: &Mesh, version: &str, big_endian: Option<bool>) -> Vec<u8> {
    let (shape, dimension, tag) = (mesh.shape(0), mesh.dimension(), |node: usize| 1000 - 3 * node);
    // The corners of Gmsh's edges and faces, in its order, from the specification.
    let (kind, side_kind, higher): (usize, usize, &str) = match shape {
        Shape::Triangle => (9, 1, "01 12 02"),
        Shape::Quadrilateral => (10, 1, "01 12 23 03 0123"),
        Shape::Tetrahedron => (11, 2, "01 12 02 03 23 13"),
        _ => (12, 3, "01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 01234567"),
    };
    let has = |node: usize, corners: &str| {
        shape.node_vertices(node).len() == corners.len()
            && shape.node_vertices(node).iter().all(|v| corners.contains(&v.to_string()))
    };
    let higher = higher.split(' ').map(|corners| (0..27).find(|&node| has(node, corners)).unwrap());
    let order: Vec<usize> = (0..shape.vertex_count()).chain(higher).collect();
    let cells: Vec<Vec<usize>> = (0..mesh.cell_count())
        .map(|cell| order.iter().map(|&n| tag(mesh.cell_nodes(cell)[n] as usize)).collect())
        .collect();
    let corners = |&facet: &usize| {
        mesh.facet_nodes(mesh.facets()[facet]).filter(|&node| mesh.is_vertex(node)).map(tag).collect()
    };
    let sides: Vec<Vec<usize>> = mesh.boundary("xmin").unwrap().facets().iter().map(corners).collect();
    let (blocks, nodes) =
        ([(dimension - 1, side_kind, &sides), (dimension, kind, &cells)], mesh.points().len());

    let mut file = Writer { bytes: Vec::new(), big_endian };
    file.text(&format!("$MeshFormat\n{version} {} 8\n", u8::from(big_endian.is_some())))
        .whole(4, &[1][..big_endian.iter().count()]);
    file.text(&format!(
        "\n$EndMeshFormat\n$PhysicalNames\n1\n{} 7 \"in let\"\n$EndPhysicalNames\n",
        dimension - 1
    ));
    let (newest, tag_width) = if version == "4.1" { (true, 8) } else { (false, 4) };
    let entity = |dimension: usize| if newest { [dimension, 5] } else { [5, dimension] };
    if version == "2.2" {
        file.text(&format!("$Nodes\n{nodes}\n"));
    } else {
        file.text("$Entities\n")
            .whole(8, &[0, 3 - dimension, dimension - 2, 0])
            .whole(4, &[5])
            .reals(&[0.0; 6]);
        file.whole(8, &[1]).whole(4, &[7]).whole(8, &[0]).text("\n$EndEntities\n$Nodes\n");
        file.whole(8, &[1, nodes, 1, 1000][..tag_width / 2])
            .whole(4, &entity(dimension))
            .whole(4, &[0])
            .whole(8, &[nodes]);
        (0..nodes).filter(|_| newest).for_each(|node| _ = file.whole(8, &[tag(node)]));
    }
    (0..nodes)
        .for_each(|node| _ = file.whole(4, &[tag(node)][..usize::from(!newest)]).reals(&mesh.points()[node]));
    file.text("\n$EndNodes\n$Elements\n");
    match version {
        "2.2" => file.text(&format!("{}\n", sides.len() + cells.len())),
        _ => file.whole(8, &[2, sides.len() + cells.len(), 1, 1][..tag_width / 2]),
    };
    for (dimension, kind, elements) in blocks {
        match (version, big_endian) {
            ("2.2", None) => elements
                .iter()
                .for_each(|nodes| _ = file.whole(4, &[1, kind, 2, 7, 5]).whole(4, nodes).text("\n")),
            ("2.2", _) => {
                file.whole(4, &[kind, elements.len(), 2]);
                elements.iter().for_each(|nodes| _ = file.whole(4, &[1, 7, 5]).whole(4, nodes));
            }
            _ => {
                file.whole(4, &entity(dimension)).whole(4, &[kind]).whole(8, &[elements.len()]);
                elements.iter().for_each(|nodes| _ = file.whole(tag_width, &[1]).whole(tag_width, nodes));
            }
        }
    }
    file.text("\n$EndElements\n");
    file.bytes
}

fn samples() -> impl Iterator<Item = (Mesh, Vec<u8>)> {
    Shape::ALL.iter().flat_map(|&shape| {
        let d = shape.dimension();
        let mesh = Mesh::cuboid(&[0.0; 3][..d], &[1.0; 3][..d], &[2, 2, 1][..d], shape).unwrap();
        let mesh = mesh
            .transformed(|[x, y, z]| {
                [x + 0.1 * (3.0 * y + z).sin(), y + 0.1 * x * x, z * (1.0 + 0.1 * x * y)]
            })
            .unwrap();
        let formats = ["2.2", "4", "4.1"]
            .into_iter()
            .flat_map(|version| [None, Some(false), Some(true)].map(|order| (version, order)));
        formats.map(move |(version, order)| (mesh.clone(), write(&mesh, version, order)))
    })
}

#[test]
fn curved_cells_round_trip_through_every_format() {
    for (mesh, bytes) in samples() {
        for bytes in std::str::from_utf8(&bytes).map_or(vec![bytes.clone()], encodings) {
            let read = parse(&bytes).unwrap();
            assert_eq!(read.points(), mesh.points());
            for name in ["in let", "7"] {
                assert_eq!(read.boundary(name).unwrap().facets(), mesh.boundary("xmin").unwrap().facets());
            }
        }
    }
}

#[test]
fn a_mutated_mesh_is_refused_or_valid() {
    let outcomes = samples()
        .flat_map(|(_, bytes)| mutations(&bytes, 400).map(|bytes| parse(&bytes)).collect::<Vec<_>>());
    let (read, refused): (Vec<_>, Vec<_>) = outcomes.partition(Result::is_ok);
    assert!(refused.len() > read.len() && read.into_iter().flatten().all(|mesh| mesh.measure() > 0.0));
}

#[test]
fn counts_are_not_trusted() {
    for (version, nodes) in [("2.2", "4000000000\n1 0 0 0"), ("4.1", "1 1 1 1\n2 1 0 9000000000000000000\n1")]
    {
        let text = format!("$MeshFormat\n{version} 0 8\n$EndMeshFormat\n$Nodes\n{nodes}\n$EndNodes\n");
        let message = parse(text.as_bytes()).unwrap_err().to_string();
        assert!(
            message.contains("test.msh, line ") && message.contains("less than its counts say"),
            "{message}"
        );
    }
}
