use crate::{MOST_CELLS, Mesh, MeshBuilder, MeshError, Shape};

impl Mesh {
    /// A structured mesh of a rectangle or a box, with sides `xmin`, `xmax`, `ymin` … `zmax`.
    ///
    /// `cells` counts squares or cubes along each axis. A square gives two triangles, and a cube six
    /// tetrahedra around its diagonal.
    pub fn cuboid(min: &[f64], max: &[f64], cells: &[usize], shape: Shape) -> Result<Self, MeshError> {
        let dimension = shape.dimension();
        if [min.len(), max.len(), cells.len()] != [dimension; 3] {
            let message = format!("min, max and cells need {dimension} entries each for the shape {shape:?}");
            return Err(MeshError::Invalid(message));
        }
        if !(0..dimension).all(|axis| min[axis] < max[axis] && cells[axis] > 0) {
            return Err(MeshError::Invalid(
                "a box needs min < max and at least one cell along each axis".into(),
            ));
        }
        let total = cells.iter().map(|&count| count as f64).product::<f64>() * pieces(shape).len() as f64;
        if total > MOST_CELLS as f64 {
            return Err(MeshError::TooLarge(total));
        }

        let mut builder = MeshBuilder::default();
        let counts = [0, 1, 2].map(|axis| cells.get(axis).copied().unwrap_or(0));
        for index in lattice(counts.map(|count| count + 1)) {
            builder.add_point([0, 1, 2].map(|axis| match index[axis] {
                _ if axis >= dimension => 0.0,
                last if last == counts[axis] => max[axis],
                step => min[axis] + (max[axis] - min[axis]) * step as f64 / counts[axis] as f64,
            }));
        }
        let number = |[i, j, k]: [usize; 3]| (k * (counts[1] + 1) + j) * (counts[0] + 1) + i;
        let groups = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"].map(|name| builder.group(name, None));
        for corner in lattice(counts.map(|count| count.max(1))) {
            for piece in pieces(shape) {
                let vertices: Vec<_> =
                    piece.iter().map(|bits| [0, 1, 2].map(|a| corner[a] + (bits >> a & 1))).collect();
                builder.add_cell(shape, &vertices.iter().copied().map(number).collect::<Vec<_>>());
                for (wall, &group) in groups[..2 * dimension].iter().enumerate() {
                    let on_wall =
                        vertices.iter().filter(|vertex| vertex[wall / 2] == wall % 2 * counts[wall / 2]);
                    let facet: Vec<usize> = on_wall.copied().map(number).collect();
                    if facet.len() >= dimension {
                        builder.add_facet(group, &facet);
                    }
                }
            }
        }
        builder.build()
    }
}

/// The cells of one cube. Bit `a` of a vertex is its offset along axis `a`.
fn pieces(shape: Shape) -> &'static [&'static [usize]] {
    match shape {
        Shape::Triangle => &[&[0, 1, 3], &[0, 3, 2]],
        Shape::Quadrilateral => &[&[0, 1, 3, 2]],
        Shape::Tetrahedron => {
            &[&[0, 1, 3, 7], &[0, 3, 2, 7], &[0, 2, 6, 7], &[0, 6, 4, 7], &[0, 4, 5, 7], &[0, 5, 1, 7]]
        }
        Shape::Hexahedron => &[&[0, 1, 3, 2, 4, 5, 7, 6]],
    }
}

fn lattice(counts: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..counts[2]).flat_map(move |k| (0..counts[1]).flat_map(move |j| (0..counts[0]).map(move |i| [i, j, k])))
}
