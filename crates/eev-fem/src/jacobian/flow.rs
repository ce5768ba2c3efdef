//! The flow's rows, cell by cell.
//!
//! The terms are differentiated once at each point, by the value and the slopes of each field there. Those
//! derivatives then meet the trial functions, which are the lanes.

use eev_dense::{LANES, Lanes, vectorized};
use eev_physics::flow::shear_rate;
use eev_physics::{Batch, Dual, Number, Point, Term, Vector, Weak};

use super::Jacobian;
use super::cell_matrix::{CellMatrix, unit};
use crate::assembly::trial;
use crate::cell::Cell;
use crate::field::Variable;
use crate::geometry::Metric;
use crate::kernel::{Jet, Kernel, Outlined, with_kernel};

/// The flow at one quadrature point.
struct Base<const D: usize> {
    point: usize,
    size: f64,
    metric: Metric<D>,
    /// The lanes of these two are the components.
    velocity: Lanes,
    slopes: [Lanes; D],
    pressure: f64,
}

/// The derivatives at a point, with a lane for each direction: the value and the reference slopes of each
/// component of the velocity, and then the values of the other fields.
struct Directions<const D: usize> {
    /// For each vector of lanes, one in each direction.
    units: Vec<Vec<Lanes>>,
    batch: Batch<Dual, D>,
}

impl Jacobian<'_> {
    /// Shows each of these cells to `visit`, with the entries among the velocities.
    pub fn for_cells(&self, cells: &[usize], visit: &mut dyn FnMut(usize, &CellMatrix)) {
        self.for_flow_cells(cells, 0, visit);
    }

    /// The same with so many other fields: the pressure, and the first scalars.
    pub(crate) fn for_flow_cells(
        &self,
        cells: &[usize],
        others: usize,
        visit: &mut dyn FnMut(usize, &CellMatrix),
    ) {
        for cells in self.space.by_shape(cells) {
            with_kernel!(self.space, cells[0], |kernel| self.for_flow_shape(kernel, cells, others, visit));
        }
    }

    fn for_flow_shape<const D: usize, const N: usize, const Q: usize, K: Kernel<D, N, Q>>(
        &self,
        kernel: &K,
        cells: &[usize],
        others: usize,
        visit: &mut dyn FnMut(usize, &CellMatrix),
    ) {
        let kernel = &Outlined(kernel);
        let element = self.space.element(cells[0]);
        let count = D * (1 + D) + others.max(1);
        let width = count.div_ceil(LANES);
        let units =
            (0..width).map(|lane| (0..count).map(|direction| unit(direction, lane)).collect()).collect();
        let mut directions = Directions { units, batch: Batch::new(1) };
        let mut table = vec![Weak::<Lanes, D>::zero(); Q * width];
        let mut matrix = CellMatrix::new(N, [D + others.min(1), D + others]);
        vectorized(
            #[inline(always)]
            || {
                let mut integrand = Jet::ZERO;
                let mut expansions = [Lanes::ZERO; Q];
                let mut tested = [Lanes::ZERO; N];
                let mut vertices = [Lanes::ZERO; 8];
                for &index in cells {
                    let cell = Cell::new(self.space, kernel, index);
                    let wind = cell.jet(kernel, self.operator.wind);
                    for v in 0..K::VERTICES {
                        vertices[v] = Lanes::splat(self.operator.wind[cell.pressures[v]]);
                    }
                    kernel.pressures(&vertices, &mut expansions);
                    for (q, derivatives) in table.chunks_exact_mut(width).enumerate() {
                        let base = Base {
                            point: cell.first_point + q,
                            size: self.space.geometry.sizes[index],
                            metric: cell.metric(q),
                            velocity: wind.values[q],
                            slopes: wind.slopes_at(q),
                            pressure: expansions[q][0],
                        };
                        self.differentiate(&base, &mut directions, derivatives);
                    }

                    for j in 0..D + others {
                        let first = if j < D { j * (1 + D) } else { D * (1 + D) + j - D };
                        for lane in 0..if j == D { 1 } else { N.div_ceil(LANES) } {
                            // What the trial functions make of one part of the integrand at a point.
                            macro_rules! meet {
                                ($q:ident, |$weak:ident| $part:expr) => {{
                                    let (value, slopes) = trial::<D, N, Q>(element, $q, lane);
                                    let $weak = &table[$q * width + first / LANES];
                                    let value = if j == D { element.pressure.lanes()[$q] } else { value };
                                    let mut sum = value * $part[first % LANES];
                                    if j < D {
                                        for k in 0..D {
                                            sum =
                                                sum.plus_multiple(slopes[k], $part[(first + 1 + k) % LANES]);
                                        }
                                    }
                                    sum
                                }};
                            }
                            for i in 0..D {
                                for q in 0..Q {
                                    integrand.values[q] = meet!(q, |weak| weak.source[i]);
                                    for k in 0..D {
                                        integrand.slopes[k][q] = meet!(q, |weak| weak.stress[i][k]);
                                    }
                                }
                                kernel.test(&mut integrand, &mut tested);
                                for a in 0..N {
                                    matrix.set([kernel.node(a), i], j, lane, tested[a]);
                                }
                            }
                            if others > 0 {
                                for q in 0..Q {
                                    expansions[q] = meet!(q, |weak| weak.expansion);
                                }
                                kernel.test_pressures(&expansions, &mut vertices);
                                for v in 0..K::VERTICES {
                                    matrix.set([v, D], j, lane, vertices[v]);
                                }
                            }
                        }
                    }
                    visit(index, &matrix);
                }
            },
        );
    }

    /// The derivatives of −R's integrand, weighted, and with the stress along the reference axes.
    #[inline(never)]
    fn differentiate<const D: usize>(
        &self,
        base: &Base<D>,
        Directions { units, batch }: &mut Directions<D>,
        derivatives: &mut [Weak<Lanes, D>],
    ) {
        vectorized(
            #[inline(always)]
            || {
                let Base { point: at, metric, .. } = base;
                let gradient = metric.gradient(base.slopes);
                let mut squares = Lanes::ZERO;
                for j in 0..D {
                    squares = squares.plus_product(gradient[j], gradient[j]);
                }
                for (units, derivative) in units.iter().zip(derivatives) {
                    let mut point = Point::<Dual, D>::zero();
                    point.size = Lanes::splat(base.size);
                    point.kept = self.departures.kept(self.operator.mass / squares.sum().sqrt());
                    for i in 0..D {
                        let (unit, mut values, mut slopes) = (units[i * (1 + D)], gradient, gradient);
                        for k in 0..D {
                            values[k] = Lanes::splat(gradient[k][i]);
                            slopes[k] = units[i * (1 + D) + 1 + k];
                        }
                        point.velocity[i] = Dual::from_parts(Lanes::splat(base.velocity[i]), unit);
                        point.gradient[i] = Vector::from_parts(values, metric.gradient(slopes));
                        point.acceleration[i] = Dual::from_parts(Lanes::ZERO, unit * self.operator.mass);
                    }
                    point.pressure = Dual::from_parts(Lanes::splat(base.pressure), units[D * (1 + D)]);

                    let gradient = point.gradient;
                    let slope = |variable: Variable| match variable {
                        Variable::Velocity(i) => units[i * (1 + D)],
                        Variable::Scalar(s) => units.get(D * (1 + D) + 1 + s).copied().unwrap_or(Lanes::ZERO),
                        _ => shear_rate(&gradient).last_part(),
                    };
                    let typical = self.typical;
                    let viscosity = typical.viscosity.at(*at, 0, slope).last_part();
                    point.viscosity = Dual::from_parts(Lanes::splat(self.operator.viscosity[*at]), viscosity);
                    for i in 0..D {
                        point.force[i] = typical.force.at(*at, i, slope);
                    }

                    let mut weak = Weak::zero();
                    self.terms().at(&point, &mut weak);
                    for (term, coefficient) in &typical.own {
                        point.coefficient = coefficient.at(*at, 0, slope);
                        batch.points[0] = point;
                        batch.weaks[0] = weak;
                        term.add_to(batch);
                        weak = batch.weaks[0];
                    }
                    let weight = Lanes::splat(metric.weight);
                    for i in 0..D {
                        derivative.source[i] = weak.source[i].last_part() * -weight;
                        derivative.stress[i] = Vector(metric.flux(weight, weak.stress[i].last_parts()));
                    }
                    derivative.expansion = weak.expansion.last_part() * -weight;
                }
            },
        );
    }
}
