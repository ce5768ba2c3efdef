//! Meshes with prisms and pyramids, as Gmsh writes them for `fixtures/mixed.geo`.

use std::f64::consts::PI;

use eev_io::gmsh;
use eev_mesh::Shape;

use crate::mutations;

const FILES: [(&[u8], f64); 3] = [
    (include_bytes!("../fixtures/mixed-1.msh"), 0.05),
    (include_bytes!("../fixtures/mixed-2.msh"), 3e-4),
    (include_bytes!("../fixtures/mixed-incomplete.msh"), 3e-4),
];

#[test]
fn mixed_cells_become_conforming_tetrahedra_that_keep_their_curves() {
    for (bytes, tolerance) in FILES {
        let mesh = gmsh::parse(bytes, "mixed.msh".as_ref()).unwrap();
        assert_eq!(mesh.shape(0), Shape::Tetrahedron);
        assert!((mesh.measure() / (9.0 * PI / 4.0) - 1.0).abs() < tolerance, "{}", mesh.measure());
        // A face on which two cells disagreed would be a boundary inside.
        let sides = |[x, y, z]: [f64; 3]| [x, y, z, z - 3.0, x.hypot(y) - 1.0, x.hypot(y) - 2.0];
        let lies_on = |facet: usize, side: usize| {
            let mut vertices = mesh.facet_nodes(mesh.facets()[facet]).filter(|&node| mesh.is_vertex(node));
            vertices.all(|node| sides(mesh.points()[node])[side].abs() < 1e-6)
        };
        let facets = 0..mesh.facets().len();
        assert!(facets.clone().all(|facet| (0..6).any(|side| lies_on(facet, side))));
        assert_eq!(
            mesh.boundary("start").unwrap().facets(),
            Vec::from_iter(facets.filter(|&facet| lies_on(facet, 1)))
        );
    }
}

#[test]
fn a_mutated_mixed_mesh_is_refused_or_valid() {
    let outcomes = FILES
        .iter()
        .flat_map(|(bytes, _)| mutations(bytes, 300))
        .map(|bytes| gmsh::parse(&bytes, "mixed.msh".as_ref()));
    assert!(outcomes.flatten().all(|mesh| mesh.measure() > 0.0));
}

/// Two tetrahedra under the base of a pyramid, with either diagonal.
#[test]
fn tetrahedra_against_a_quadrilateral_never_leave_a_wall_inside() {
    let outcomes = ["1 2 3 6\n3 4 0 1 3 4 6", "1 2 4 6\n3 4 0 2 3 4 6"].map(|tetrahedra| {
        let text = format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 0.5 0.5 1\n6 0.5 0.5 -1\n\
             $EndNodes\n$Elements\n3\n1 7 0 1 2 3 4 5\n2 4 0 {tetrahedra}\n$EndElements\n"
        );
        gmsh::parse(text.as_bytes(), "gap.msh".as_ref())
    });
    assert_eq!(outcomes[0].as_ref().unwrap().facets().len(), 8);
    assert!(outcomes[1].as_ref().unwrap_err().to_string().contains("need pyramids"));
}
