use crate::mesh::bounds;
use crate::{Facet, Mesh, Point, Shape, difference, dot, norm};

/// A point of a mesh.
#[derive(Clone, Copy, Debug)]
pub struct Location {
    /// A cell that holds it.
    pub cell: usize,
    /// Its coordinates in the reference cell.
    pub reference: Point,
}

/// Finds the cells that hold given points.
pub struct Locator<'a> {
    mesh: &'a Mesh,
    /// A binary tree of boxes over the cells, which the mesh keeps sorted in space. Box `i` covers boxes
    /// `2i` and `2i + 1`, and the second half of the list holds the cells' own.
    boxes: Vec<[Point; 2]>,
}

/// Boxes grow by this share of their diagonal, for curved sides that bulge past their nodes.
const MARGIN: f64 = 0.15;
/// Points this share of a cell outside it are inside but for rounding.
const ROUNDING: f64 = 1e-8;

impl<'a> Locator<'a> {
    /// Prepares the search.
    pub fn new(mesh: &'a Mesh) -> Self {
        let mut boxes = vec![[[0.0; 3]; 2]; mesh.cell_count()];
        boxes.extend((0..mesh.cell_count()).map(|cell| {
            let [low, high] = cell_bounds(mesh, cell);
            let margin = MARGIN * norm(difference(high, low));
            [low.map(|x| x - margin), high.map(|x| x + margin)]
        }));
        for index in (1..mesh.cell_count()).rev() {
            boxes[index] = bounds(boxes[2 * index].into_iter().chain(boxes[2 * index + 1]));
        }
        Self { mesh, boxes }
    }

    /// Where `point` lies, if it is in the mesh or on its boundary.
    pub fn locate(&self, point: Point) -> Option<Location> {
        self.candidates(point).find(|&(_, gap)| gap <= ROUNDING).map(|(location, _)| location)
    }

    /// Like [`Self::locate`], but a point on a curved wall counts as inside although the mesh only
    /// approximates that wall. It is moved onto the mesh.
    pub fn locate_near(&self, point: Point) -> Option<Location> {
        self.locate(point).or_else(|| {
            let near =
                self.candidates(point).filter(|&(location, gap)| gap <= self.wall_error(location.cell));
            near.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(location, _)| location)
        })
    }

    /// The nearest point of each cell around `point`, and its distance as a share of the cell's size.
    fn candidates(&self, point: Point) -> impl Iterator<Item = (Location, f64)> {
        let mut pending = vec![1];
        std::iter::from_fn(move || {
            loop {
                let index = pending.pop()?;
                let [low, high] = self.boxes[index];
                if (0..3).all(|axis| (low[axis]..=high[axis]).contains(&point[axis])) {
                    match index.checked_sub(self.mesh.cell_count()) {
                        Some(cell) => return Some(self.invert(cell, point)),
                        None => pending.extend([2 * index + 1, 2 * index]),
                    }
                }
            }
        })
    }

    /// Newton's method, kept inside the reference cell.
    fn invert(&self, cell: usize, point: Point) -> (Location, f64) {
        let shape = self.mesh.shape(cell);
        let (mut reference, mut gap) = (shape.reference_centre(), f64::INFINITY);
        for _ in 0..30 {
            let mapping = self.mesh.mapping(cell, &shape.quadratic_basis(reference));
            gap = norm(difference(point, mapping.point()));
            let next = clamp(
                shape,
                difference(reference, mapping.reference_step(difference(mapping.point(), point))),
            );
            if !next.iter().all(|x| x.is_finite()) || norm(difference(next, reference)) < 1e-13 {
                break;
            }
            reference = next;
        }
        let [low, high] = cell_bounds(self.mesh, cell);
        // Far from the origin, coordinates are rounded by a visible share of a cell.
        let gap = if gap <= 4.0 * f64::EPSILON * norm(point) { 0.0 } else { gap };
        (Location { cell, reference }, gap / norm(difference(high, low)))
    }

    /// How far the true wall may lie from a cell, as a share of its size: an arc that turns by θ along a
    /// facet rises θ/8 above its chord, and stays within θ³/100 of a parabola through its middle.
    fn wall_error(&self, cell: usize) -> f64 {
        const CORNER: f64 = 0.8;
        let mesh = self.mesh;
        let normals = |facet: Facet| {
            let shape = mesh.shape(facet.cell);
            shape.side_quadrature(facet.side, 3).into_iter().map(move |(at, normal)| {
                let normal = mesh.mapping(facet.cell, &shape.quadratic_basis(at)).normal(normal);
                normal.map(|x| x / norm(normal))
            })
        };
        let turn = |a: Facet, b: Facet| {
            let angles = normals(a).flat_map(|a| normals(b).map(move |b| dot(a, b).min(1.0).acos()));
            angles.filter(|&angle| angle < CORNER).fold(0.0, f64::max)
        };
        let error = |&facet: &Facet| match turn(facet, facet) {
            curved if curved > 1e-4 => (2.0 * curved).powi(3) / 50.0,
            _ => {
                let touches = |other: &&Facet| {
                    mesh.facet_nodes(**other).any(|n| mesh.facet_nodes(facet).any(|m| m == n))
                };
                mesh.facets()
                    .iter()
                    .filter(touches)
                    .map(|&other| turn(facet, other) / 6.0)
                    .fold(0.0, f64::max)
            }
        };
        mesh.facets().iter().filter(|facet| facet.cell == cell).map(error).fold(0.0, f64::max)
    }
}

fn cell_bounds(mesh: &Mesh, cell: usize) -> [Point; 2] {
    bounds(mesh.cell_nodes(cell).iter().map(|&node| mesh.points()[node as usize]))
}

fn clamp(shape: Shape, reference: Point) -> Point {
    let positive = reference.map(|x| x.clamp(0.0, f64::MAX));
    match shape.is_simplex() {
        true => positive.map(|x| x / positive.iter().sum::<f64>().max(1.0)),
        false => positive.map(|x| x.min(1.0)),
    }
}
