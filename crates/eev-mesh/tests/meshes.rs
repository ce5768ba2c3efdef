//! Meshes against geometry that is known by hand.

use std::f64::consts::PI;

use eev_mesh::{Locator, Mesh, MeshBuilder, MeshError, Refinement, Shape, difference, dot, norm};

fn unit_box(shape: Shape, cells: usize) -> Mesh {
    let dimension = shape.dimension();
    Mesh::cuboid(&vec![0.0; dimension], &vec![1.0; dimension], &vec![cells; dimension], shape).unwrap()
}

/// A quarter of the ring between the radii 1 and 2.
fn ring(shape: Shape, cells: usize) -> Mesh {
    let bend = |[r, a, z]: [f64; 3]| [(1.0 + r) * (PI / 2.0 * a).cos(), (1.0 + r) * (PI / 2.0 * a).sin(), z];
    unit_box(shape, cells).transformed(bend).unwrap()
}

fn from_cells(points: &[[f64; 2]], shape: Shape, cells: &[&[usize]]) -> Result<Mesh, MeshError> {
    let mut builder = MeshBuilder::default();
    points.iter().for_each(|&[x, y]| _ = builder.add_point([x, y, 0.0]));
    cells.iter().for_each(|cell| builder.add_cell(shape, cell));
    builder.build()
}

#[test]
fn shape_functions_are_nodal() {
    for &shape in Shape::ALL {
        for node in 0..shape.node_count() {
            let basis = shape.quadratic_basis(shape.reference_node(node));
            assert!(
                basis.values().iter().enumerate().all(|(other, &value)| value == f64::from(other == node))
            );
        }
    }
}

#[test]
fn normals_satisfy_the_divergence_theorem_on_curved_and_mirrored_cells() {
    for &shape in Shape::ALL {
        let mesh = ring(shape, 4).transformed(|[x, y, z]| [-x, y, z]).unwrap();
        assert!((mesh.measure() - 0.75 * PI).abs() < 3e-4, "{shape}: {}", mesh.measure());
        let mut flux = 0.0;
        for facet in mesh.facets() {
            for (at, normal) in shape.side_quadrature(facet.side, 6) {
                let mapping = mesh.mapping(facet.cell, &shape.quadratic_basis(at));
                flux += dot(mapping.point(), mapping.normal(normal));
            }
        }
        assert!((flux / shape.dimension() as f64 - mesh.measure()).abs() < 1e-12, "{shape}");
    }
}

#[test]
fn refinement_keeps_the_curved_domain_and_its_names() {
    for &shape in Shape::ALL {
        let (coarse, dimension) = (ring(shape, 2), shape.dimension());
        for (refinement, facets) in
            [(Refinement::Uniform, 1 << (dimension - 1)), (Refinement::Barycentric, 1)]
        {
            let fine = coarse.refined(refinement);
            if refinement == Refinement::Barycentric && !shape.is_simplex() {
                assert!(fine.unwrap_err().to_string().contains("needs triangles"));
                continue;
            }
            let fine = fine.unwrap();
            assert_eq!(fine.cell_count(), coarse.cell_count() * refinement.children(dimension));
            assert_eq!(fine.facets().len(), facets * coarse.facets().len());
            assert!((fine.measure() - coarse.measure()).abs() < 1e-13);
            for boundary in coarse.boundaries() {
                assert_eq!(
                    fine.boundary(boundary.name()).unwrap().facets().len(),
                    facets * boundary.facets().len()
                );
            }
        }
    }
}

#[test]
fn folds_are_found_whatever_the_orientation() {
    let square = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.8, 0.3]];
    assert_eq!(
        from_cells(&square, Shape::Triangle, &[&[0, 1, 2], &[0, 3, 2]]).unwrap().measure().round(),
        1.0
    );
    for folded in [[0, 2, 4], [0, 4, 2]] {
        assert!(matches!(
            from_cells(&square, Shape::Triangle, &[&[0, 1, 2], &folded]),
            Err(MeshError::Tangled(_))
        ));
    }
    let dart = from_cells(&square, Shape::Quadrilateral, &[&[0, 1, 2, 4]]).unwrap_err();
    assert!(dart.to_string().contains("(0.8, 0.3)"), "{dart}");
    assert!(from_cells(&square, Shape::Triangle, &[&[0, 1, 1]]).is_err());
    assert!(from_cells(&square, Shape::Triangle, &[&[0, 1, 9]]).is_err());
}

#[test]
fn points_on_a_curved_wall_are_inside_and_points_beyond_are_not() {
    for &shape in Shape::ALL {
        let mesh = ring(shape, 5);
        let locator = Locator::new(&mesh);
        for angle in (0..=40).map(|index| PI / 80.0 * f64::from(index)) {
            let at = |radius: f64| {
                [radius * angle.cos(), radius * angle.sin(), 0.3 * (shape.dimension() - 2) as f64]
            };
            for (radius, tolerance) in [(1.0, 2e-4), (1.37, 1e-12), (2.0, 2e-4)] {
                let location = locator.locate_near(at(radius)).unwrap();
                let found = mesh.mapping(location.cell, &shape.quadratic_basis(location.reference)).point();
                assert!(norm(difference(found, at(radius))) < tolerance, "{shape} at {radius}, {angle}");
            }
            assert!(locator.locate_near(at(0.995)).is_none() && locator.locate_near(at(2.005)).is_none());
        }
    }
    let square = unit_box(Shape::Triangle, 3);
    assert!(Locator::new(&square).locate_near([1.0 + 1e-6, 0.5, 0.0]).is_none());
}
