//! Nodal fields on the pixels of a plane, by cutting every cell into small straight simplices.

use std::collections::BTreeMap;

use eev_mesh::{Basis, Mesh, MeshBuilder, MeshError, Refinement, Shape};

/// The mean velocity's two components in the plane, and the scalar to be coloured.
pub(super) type Values = [f64; 3];

pub(super) struct Raster {
    pub size: [usize; 2],
    /// By rows from the bottom. Pixels outside the mesh have nothing.
    pub pixels: Vec<Option<Values>>,
}

/// Pixel coordinates, the height above the plane, and then the values.
type Corner = [f64; 6];

impl Raster {
    /// `corner` gives each node's pixel coordinates, height and values.
    pub fn new(mesh: &Mesh, size: [usize; 2], corner: impl Fn(usize) -> Corner) -> Result<Self, MeshError> {
        let mut raster = Self { size, pixels: vec![None; size[0] * size[1]] };
        let mut subdivisions = BTreeMap::new();
        for cell in 0..mesh.cell_count() {
            let nodes: Vec<Corner> =
                mesh.cell_nodes(cell).iter().map(|&node| corner(node as usize)).collect();
            let range = |axis: usize| {
                nodes.iter().fold([f64::MAX, f64::MIN], |[a, b], node| [a.min(node[axis]), b.max(node[axis])])
            };
            let ([left, right], [bottom, top], [below, above]) = (range(0), range(1), range(2));
            if below > 0.2 * (above - below) || above < -0.2 * (above - below) {
                continue;
            }
            let halvings = ((right - left).max(top - bottom) / 12.0)
                .log2()
                .ceil()
                .clamp(1.0, 6.0 - mesh.dimension() as f64);
            let key = (mesh.shape(cell), halvings as u32);
            let (bases, simplices) = match subdivisions.entry(key) {
                std::collections::btree_map::Entry::Occupied(known) => known.into_mut(),
                std::collections::btree_map::Entry::Vacant(new) => new.insert(subdivide(key.0, key.1)?),
            };
            let corners: Vec<Corner> =
                bases.iter().map(|basis| mix(nodes.iter().zip(basis.values().iter().copied()))).collect();
            for simplex in simplices {
                let polygon = section(&simplex.iter().map(|&vertex| corners[vertex]).collect::<Vec<_>>());
                (2..polygon.len())
                    .for_each(|last| raster.fill([polygon[0], polygon[last - 1], polygon[last]]));
            }
        }
        Ok(raster)
    }

    pub fn at(&self, [x, y]: [f64; 2]) -> Option<Values> {
        let inside = (0.0..self.size[0] as f64).contains(&x) && (0.0..self.size[1] as f64).contains(&y);
        if inside { self.pixels[y as usize * self.size[0] + x as usize] } else { None }
    }

    fn fill(&mut self, triangle: [Corner; 3]) {
        let area =
            |a: &[f64], b: &[f64], c: &[f64]| (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
        let [a, b, c] = &triangle;
        let [columns, rows] = [0, 1].map(|axis| {
            let [low, high] = [a[axis].min(b[axis]).min(c[axis]), a[axis].max(b[axis]).max(c[axis])];
            (low - 0.5) as usize..self.size[axis].min((high + 0.6) as usize)
        });
        for (row, column) in rows.flat_map(|row| columns.clone().map(move |column| (row, column))) {
            let pixel = &[column as f64 + 0.5, row as f64 + 0.5];
            let weights =
                [area(pixel, b, c), area(a, pixel, c), area(a, b, pixel)].map(|part| part / area(a, b, c));
            if weights.iter().all(|weight| (-1e-6..=1.0 + 1e-6).contains(weight)) {
                let [_, _, _, values @ ..] = mix(triangle.iter().zip(weights));
                self.pixels[row * self.size[0] + column] = Some(values);
            }
        }
    }
}

fn mix<'a>(corners: impl Iterator<Item = (&'a Corner, f64)>) -> Corner {
    corners.fold([0.0; 6], |sum, (corner, weight)| {
        std::array::from_fn(|index| sum[index] + weight * corner[index])
    })
}

/// A triangle itself, or the polygon in which the plane cuts a tetrahedron.
fn section(simplex: &[Corner]) -> Vec<Corner> {
    if simplex.len() == 3 {
        return simplex.to_vec();
    }
    let (below, above): (Vec<&Corner>, Vec<&Corner>) = simplex.iter().partition(|corner| corner[2] < 0.0);
    let cut =
        |a: &Corner, b: &Corner| mix([(a, b[2] / (b[2] - a[2])), (b, a[2] / (a[2] - b[2]))].into_iter());
    let mut polygon: Vec<Corner> = below.iter().flat_map(|a| above.iter().map(|b| cut(a, b))).collect();
    if polygon.len() == 4 {
        polygon.swap(2, 3);
    }
    polygon
}

/// Simplices that fill the reference cell, and the cell's basis at their nodes.
fn subdivide(shape: Shape, halvings: u32) -> Result<(Vec<Basis>, Vec<Vec<usize>>), MeshError> {
    let dimension = shape.dimension();
    let simplex = if dimension == 2 { Shape::Triangle } else { Shape::Tetrahedron };
    let mut mesh = if shape.is_simplex() {
        let mut builder = MeshBuilder::default();
        let vertices: Vec<usize> =
            (0..=dimension).map(|vertex| builder.add_point(shape.reference_node(vertex))).collect();
        builder.add_cell(shape, &vertices);
        builder.build()?
    } else {
        Mesh::cuboid(&[0.0; 3][..dimension], &[1.0; 3][..dimension], &[1; 3][..dimension], simplex)?
    };
    for _ in 0..halvings {
        mesh = mesh.refined(Refinement::Uniform)?;
    }
    let used: Vec<usize> = (0..mesh.points().len()).filter(|&node| mesh.is_vertex(node)).collect();
    let vertices = |cell: usize| {
        mesh.cell_nodes(cell)[..=dimension].iter().map(|&node| used.partition_point(|&v| v < node as usize))
    };
    let bases = used.iter().map(|&node| shape.quadratic_basis(mesh.points()[node])).collect();
    Ok((bases, (0..mesh.cell_count()).map(|cell| vertices(cell).collect()).collect()))
}
