//! The shape of the cells: the positions, weights and metrics of their points, and the normals of their sides.
//!
//! Loops over cells read it through a `Pack`, whose lanes may each have a metric of their own.

use std::ops::{Add, Mul, Range};

use eev_dense::Lanes;
use eev_mesh::{Mesh, Point, difference, dot, norm};
use eev_physics::{Number, Vector};
use rayon::prelude::*;

use crate::FemError;
use crate::element::Element;

pub(crate) struct Geometry {
    /// Fixed runs of cells of one shape, so that sums over them do not depend on the threads.
    pub runs: Vec<Range<usize>>,
    point_starts: Vec<usize>,
    /// The quadrature points, cell after cell.
    pub points: Vec<Point>,
    /// For each point: its weight, and the gradient of each reference coordinate.
    pub metrics: Vec<f64>,
    /// h of each cell.
    pub sizes: Vec<f64>,
    /// The area or volume of the domain.
    pub measure: f64,
    /// The number of values in a metric.
    stride: usize,
}

/// A cell's shape functions at one point, which is usually on its side.
#[derive(Clone)]
pub(crate) struct WallPoint {
    pub position: Point,
    /// Outward, and as long as the area that the point stands for.
    pub normal: Point,
    pub values: Vec<f64>,
    pub gradients: Vec<Point>,
    pub pressure_values: Vec<f64>,
    /// The cell's quadrature point that lends its viscosity.
    pub nearest: usize,
}

impl WallPoint {
    /// The part of a shape function's gradient that lies along the wall.
    pub fn tangential_gradient(&self, node: usize) -> Point {
        let along_normal = dot(self.gradients[node], self.normal) / dot(self.normal, self.normal);
        [0, 1, 2].map(|axis| self.gradients[node][axis] - along_normal * self.normal[axis])
    }
}

impl Geometry {
    pub fn new(mesh: &Mesh, elements: &[Element]) -> Result<Self, FemError> {
        let dimension = mesh.dimension();
        let element = |cell: usize| &elements[mesh.shape(cell) as usize];
        let mut point_starts = vec![0];
        for cell in 0..mesh.cell_count() {
            point_starts.push(point_starts[cell] + element(cell).points());
        }
        let count = point_starts[mesh.cell_count()];
        let stride = 1 + dimension * dimension;
        let mut points = vec![[0.0; 3]; count];
        let mut metrics = vec![0.0; count * stride];
        let (no_points, no_metrics, sizes, measure) = Default::default();
        let mut geometry = Self {
            runs: runs(mesh),
            point_starts,
            points: no_points,
            metrics: no_metrics,
            sizes,
            measure,
            stride,
        };

        let parts = geometry.split(&mut points, 1).into_par_iter().zip(geometry.split(&mut metrics, stride));
        parts.for_each(|((cells, points), (_, metrics))| {
            let mut targets = points.iter_mut().zip(metrics.chunks_exact_mut(stride));
            for cell in cells {
                let rule = element(cell).bases.iter().zip(&element(cell).weights);
                for ((basis, weight), (point, metric)) in rule.zip(&mut targets) {
                    let mapping = mesh.mapping(cell, basis);
                    *point = mapping.point();
                    metric[0] = weight * mapping.determinant();
                    for (axis, gradient) in metric[1..].chunks_exact_mut(dimension).enumerate() {
                        let unit = [0, 1, 2].map(|other| f64::from(other == axis));
                        gradient.copy_from_slice(&mapping.gradient(unit)[..dimension]);
                    }
                }
            }
        });
        if let Some(point) = metrics.iter().step_by(stride).position(|&weight| weight <= 0.0) {
            return Err(FemError::InvalidCell(mesh.place(points[point])));
        }
        geometry.measure = metrics.iter().step_by(stride).sum();
        geometry.points = points;
        geometry.metrics = metrics;

        let size = |cell: usize| {
            let measure: f64 = geometry.cell_points(cell).map(|point| geometry.weight(point)).sum();
            let stretch = measure / element(cell).weights.iter().sum::<f64>();
            if dimension == 2 { stretch.sqrt() } else { stretch.cbrt() }
        };
        geometry.sizes = (0..mesh.cell_count()).into_par_iter().map(size).collect();
        Ok(geometry)
    }

    #[inline(always)]
    pub fn cell_points(&self, cell: usize) -> Range<usize> {
        self.point_starts[cell]..self.point_starts[cell + 1]
    }

    /// The quadrature points of consecutive cells.
    pub fn points_of(&self, cells: &Range<usize>) -> Range<usize> {
        self.point_starts[cells.start]..self.point_starts[cells.end]
    }

    /// Cuts a run into parts of about so many points.
    pub fn batches(&self, run: Range<usize>, points: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let length = points.div_ceil(self.cell_points(run.start).len());
        run.clone().step_by(length).map(move |first| first..run.end.min(first + length))
    }

    pub fn weight(&self, point: usize) -> f64 {
        self.metrics[point * self.stride]
    }

    /// From a point and a normal of the reference cell.
    pub fn wall_point(&self, mesh: &Mesh, cell: usize, (at, normal): (Point, Point)) -> WallPoint {
        let shape = mesh.shape(cell);
        let basis = shape.quadratic_basis(at);
        let mapping = mesh.mapping(cell, &basis);
        let distance = |&point: &usize| norm(difference(self.points[point], mapping.point())).to_bits();
        WallPoint {
            position: mapping.point(),
            normal: mapping.normal(normal),
            values: basis.values().to_vec(),
            gradients: basis.gradients().iter().map(|&gradient| mapping.gradient(gradient)).collect(),
            pressure_values: shape.linear_basis(at).values().to_vec(),
            nearest: self.cell_points(cell).min_by_key(distance).unwrap_or(0),
        }
    }

    /// Splits `values`, which has `each` entries for each quadrature point, by the runs of cells.
    pub fn split<'a, T>(&self, mut values: &'a mut [T], each: usize) -> Vec<(Range<usize>, &'a mut [T])> {
        let split = |cells: Range<usize>| {
            let length = each * self.points_of(&cells).len();
            let part;
            (part, values) = std::mem::take(&mut values).split_at_mut(length);
            (cells, part)
        };
        self.runs.iter().cloned().map(split).collect()
    }
}

fn runs(mesh: &Mesh) -> Vec<Range<usize>> {
    let cells: Vec<usize> = (0..mesh.cell_count()).collect();
    let parts = cells.chunks(cells.len().div_ceil(256).max(16));
    let runs = parts.flat_map(|part| part.chunk_by(|&a, &b| mesh.shape(a) == mesh.shape(b)));
    runs.map(|run| run[0]..run[0] + run.len()).collect()
}

/// A number that all lanes share, or one for each.
pub(crate) trait Factor:
    Copy + Add<Output = Self> + Mul<Output = Self> + Mul<f64, Output = Self>
{
    fn lanes(self) -> Lanes;
}

impl Factor for f64 {
    #[inline(always)]
    fn lanes(self) -> Lanes {
        Lanes::splat(self)
    }
}

impl Factor for Lanes {
    #[inline(always)]
    fn lanes(self) -> Lanes {
        self
    }
}

/// The geometry at one quadrature point.
pub(crate) struct Metric<const D: usize, T = f64> {
    pub weight: T,
    /// `inverse[k][i]` is ∂ξ_k/∂x_i.
    pub inverse: [[T; D]; D],
}

impl<const D: usize, T: Factor> Metric<D, T> {
    /// The gradient in space, from that in the reference cell.
    #[inline(always)]
    pub fn gradient(&self, slopes: [Lanes; D]) -> [Lanes; D] {
        let mut gradient = [Lanes::ZERO; D];
        for i in 0..D {
            gradient[i] = slopes[0] * self.inverse[0][i].lanes();
            for k in 1..D {
                gradient[i] = gradient[i].plus_product(slopes[k], self.inverse[k][i].lanes());
            }
        }
        gradient
    }

    /// The same as numbers, from the slopes of their values and of their last parts.
    #[inline(always)]
    pub fn lift<R: Number>(&self, values: [Lanes; D], last_parts: [Lanes; D]) -> Vector<R, D> {
        Vector::from_parts(self.gradient(values), self.gradient(last_parts))
    }

    /// A vector's components along the reference axes.
    #[inline(always)]
    pub fn along_axes(&self, vector: [Lanes; D]) -> [Lanes; D] {
        let mut flux = [Lanes::ZERO; D];
        for k in 0..D {
            flux[k] = vector[0] * self.inverse[k][0].lanes();
            for i in 1..D {
                flux[k] = flux[k].plus_product(vector[i], self.inverse[k][i].lanes());
            }
        }
        flux
    }

    /// What multiplies the reference gradient of v in `factor` · `vector` · ∇v.
    #[inline(always)]
    pub fn flux(&self, factor: Lanes, vector: [Lanes; D]) -> [Lanes; D] {
        let mut flux = self.along_axes(vector);
        for k in 0..D {
            flux[k] = flux[k] * factor;
        }
        flux
    }

    /// Σ |∇η|², for the coordinates of [`Regular`].
    #[inline(always)]
    pub fn fineness(&self, regular: Regular) -> Lanes {
        let mut total = None;
        for i in 0..D {
            let mut sum = self.inverse[0][i];
            let mut squares = sum * sum;
            for k in 1..D {
                sum = sum + self.inverse[k][i];
                squares = squares + self.inverse[k][i] * self.inverse[k][i];
            }
            let own = if regular.is_simplex { (squares + sum * sum) * 0.5 } else { squares };
            total = Some(if let Some(total) = total { own + total } else { own });
        }
        if let Some(total) = total { total.lanes() } else { Lanes::ZERO }
    }
}

/// Coordinates η in which the reference cell is regular, so that none of its vertices is special.
#[derive(Clone, Copy)]
pub(crate) struct Regular {
    pub is_simplex: bool,
}

impl Regular {
    /// dη, from dξ.
    #[inline(always)]
    pub fn vector<R: Number, const D: usize>(self, vector: Vector<R, D>) -> Vector<R, D> {
        self.shear(vector, 0.5f64.sqrt(), ((D + 1) as f64).sqrt())
    }

    /// ∂/∂η, from ∂/∂ξ. The map is symmetric, so it also turns a flux along η into one along ξ.
    #[inline(always)]
    pub fn gradient<R: Number, const D: usize>(self, slopes: Vector<R, D>) -> Vector<R, D> {
        self.shear(slopes, 2f64.sqrt(), ((D + 1) as f64).sqrt().recip())
    }

    /// Scales a vector, and stretches it along the diagonal (1, …, 1).
    #[inline(always)]
    fn shear<R: Number, const D: usize>(
        self,
        mut vector: Vector<R, D>,
        scale: f64,
        stretch: f64,
    ) -> Vector<R, D> {
        if self.is_simplex {
            let mut sum = vector[0];
            for k in 1..D {
                sum += vector[k];
            }
            let shift = sum * (scale * (stretch - 1.0) / D as f64);
            for k in 0..D {
                vector[k] = vector[k] * scale + shift;
            }
        }
        vector
    }
}
