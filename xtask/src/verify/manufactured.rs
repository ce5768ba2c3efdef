//! Ensembles with a known solution: member j is s_j times a given flow, with the force that this needs.

use std::f64::consts::PI;
use std::sync::Arc;

use eev::fem::{Block, Condition, Field, Sample, Space};
use eev::mesh::{Mesh, Point, dot};
use eev::stepper::{Options, Problem, Stepper};
use num_dual::{Dual2_64, DualNum};

use crate::Result;

#[derive(Clone, Copy)]
pub enum Flow {
    /// The paper's, on the unit square.
    Paper,
    /// Quadratic with a linear pressure, so that only the error in time is left.
    Quadratic,
    /// Ethier and Steinman's, which for this viscosity needs no force.
    EthierSteinman(f64),
    /// A steady wave, so that only the error in space is left.
    Wave,
}

impl Flow {
    /// The velocity and then the pressure.
    fn at(self, [x, y, z, t]: [Dual2_64; 4]) -> [Dual2_64; 4] {
        let zero = Dual2_64::from(0.0);
        match self {
            Self::Paper => {
                let a = t.exp() + 1.0;
                [y.cos() + a * y.sin(), x.sin() + a * x.cos(), zero, a * (x + y).sin()]
            }
            Self::Quadratic => {
                [t.exp() * y * y + x * t.cos(), x * x * t.sin() - y * t.cos(), zero, t.exp() * (x - y)]
            }
            Self::Wave => [
                (x * 2.0).sin() * (y * 3.0).cos() * 1.5,
                -(x * 2.0).cos() * (y * 3.0).sin(),
                zero,
                (x * 2.0 - y).cos(),
            ],
            Self::EthierSteinman(viscosity) => {
                let (a, d) = (PI / 4.0, PI / 2.0);
                let decay = (t * (-viscosity * d * d)).exp() * -a;
                let [u, v, w] = [[x, y, z], [y, z, x], [z, x, y]].map(|[x, y, z]| {
                    ((x * a).exp() * (y * a + z * d).sin() + (z * a).exp() * (x * a + y * d).cos()) * decay
                });
                [u, v, w, (u * u + v * v + w * w) * -0.5]
            }
        }
    }

    /// With its first two derivatives along x, y, z or t.
    fn along(self, axis: usize, [x, y, z]: Point, time: f64) -> [Dual2_64; 4] {
        let mut place = [x, y, z, time].map(Dual2_64::from);
        place[axis] = place[axis].derivative();
        self.at(place)
    }
}

#[derive(Clone)]
pub struct Ensemble {
    pub flow: Flow,
    /// s_j
    pub scales: Vec<f64>,
    pub viscosities: Vec<f64>,
    /// The viscosities are multiplied by 1 + variation · sin(2x + y − z).
    pub variation: f64,
    /// μΔt, if the force is to make the flow a solution of the closed model and not of plain Navier–Stokes.
    pub closure: f64,
    /// Whether the force is that of the stress 2νD, and not of ν∇u.
    pub full_stress: bool,
}

impl Ensemble {
    /// s_j = 1 + k_j ε with the paper's alternating k_j, and viscosities evenly spaced within ±10%.
    pub fn new(flow: Flow, members: usize, epsilon: f64, mean_viscosity: f64) -> Self {
        let k = |j: usize| (if j % 2 == 1 { 4.0 } else { -4.0 }) * j.div_ceil(2) as f64 / members as f64;
        let viscosity = |j: usize| mean_viscosity * (0.9 + 0.2 * j as f64 / (members - 1) as f64);
        let scales = (1..=members).map(|j| 1.0 + k(j) * epsilon).collect();
        Self {
            flow,
            scales,
            viscosities: (0..members).map(viscosity).collect(),
            variation: 0.0,
            closure: 0.0,
            full_stress: false,
        }
    }

    /// Starts from the exact flow, which also gives all boundary data.
    pub fn start(&self, mesh: Mesh, options: Options) -> Result<Stepper> {
        let field = |part: Part| -> Arc<dyn Field> { Arc::new(Exact(self.clone(), part)) };
        let mut problem = Problem::new(self.scales.len(), field(Part::Viscosity));
        (problem.initial, problem.force) = (Some(field(Part::Velocity)), Some(field(Part::Force)));
        let space = Space::new(mesh, vec![("*".into(), Condition::Velocity(field(Part::Velocity)))])?;
        Ok(Stepper::new(space, problem, options)?)
    }

    /// For each column, which stands for the flow times its scale: the squared errors of the velocity, its
    /// gradient, and the pressure less its mean.
    pub fn squared_errors(&self, space: &Space, state: &Block, scales: &[f64], time: f64) -> Vec<[f64; 3]> {
        let integrand = |sample: &Sample| {
            let (scale, mut sums) = (scales[sample.column], [0.0, 0.0, 0.0, 0.0, 1.0]);
            for axis in 0..space.dimension() {
                let exact = self.flow.along(axis, sample.point, time);
                sums[0] += (sample.velocity[axis] - scale * exact[axis].re).powi(2);
                sums[1] +=
                    (0..3).map(|i| (sample.gradient[i][axis] - scale * exact[i].v1).powi(2)).sum::<f64>();
                sums[2] = sample.pressure - scale * exact[3].re;
            }
            sums[3] = sums[2] * sums[2];
            sums
        };
        let errors = |[velocity, gradient, offset, pressure, measure]: [f64; 5]| {
            [velocity, gradient, pressure - offset * offset / measure]
        };
        space.integrate(state, integrand).into_iter().map(errors).collect()
    }

    /// Those errors, as the root mean square over the members.
    pub fn errors(&self, stepper: &Stepper) -> [f64; 3] {
        let of_block = |(members, state): (&[usize], &Block)| {
            let scales: Vec<f64> = members.iter().map(|&member| self.scales[member]).collect();
            self.squared_errors(stepper.space(), state, &scales, stepper.time())
        };
        let squares: Vec<_> = stepper.states().flat_map(of_block).collect();
        [0, 1, 2].map(|norm| {
            (squares.iter().map(|square| square[norm]).sum::<f64>() / squares.len() as f64).sqrt()
        })
    }

    fn viscosity_profile(&self, [x, y, z]: Point) -> (f64, Point) {
        let (sin, cos) = (2.0 * x + y - z).sin_cos();
        (1.0 + self.variation * sin, [2.0, 1.0, -1.0].map(|factor| self.variation * factor * cos))
    }

    /// f = s (∂u/∂t + ∇p) + s² u·∇u − s ∇·((ν_j + 2ν_T) ∇u), as the factors of s, s² and s ν_j.
    fn force_parts(&self, point: Point, time: f64, dimension: usize, variance_sum: f64) -> [[f64; 3]; 3] {
        let along = [0, 1, 2]
            .map(|axis| if axis < dimension { self.flow.along(axis, point, time) } else { [0.0.into(); 4] });
        let (rate, profile) = (self.flow.along(3, point, time), self.viscosity_profile(point));
        let velocity = [0, 1, 2].map(|i| rate[i].re);
        // 2ν_T = 2μΔt Σ (s_j − s̄)² |u|²
        let factor = 2.0 * self.closure * variance_sum;
        let eddy = (
            factor * dot(velocity, velocity),
            along.map(|flow| 2.0 * factor * dot(velocity, [0, 1, 2].map(|i| flow[i].v1))),
        );
        [0, 1, 2].map(|i| {
            let (gradient, laplacian) =
                (along.map(|flow| flow[i].v1), along.iter().map(|flow| flow[i].v2).sum::<f64>());
            let diffusion = |(value, slope): (f64, Point)| value * laplacian + dot(slope, gradient);
            [
                rate[i].v1 + along[i][3].v1 - diffusion(eddy),
                dot(velocity, gradient),
                -diffusion(profile)
                    - f64::from(self.full_stress) * dot(profile.1, [0, 1, 2].map(|j| along[i][j].v1)),
            ]
        })
    }
}

#[derive(PartialEq)]
enum Part {
    Velocity,
    Force,
    Viscosity,
}

struct Exact(Ensemble, Part);

impl Field for Exact {
    fn evaluate(&self, points: &[Point], time: f64, members: &[usize], values: &mut Block) {
        let (Self(ensemble, part), components) = (self, values.rows() / points.len());
        let mean = ensemble.scales.iter().sum::<f64>() / ensemble.scales.len() as f64;
        let variance_sum = ensemble.scales.iter().map(|scale| (scale - mean).powi(2)).sum();
        for (index, &point) in points.iter().enumerate() {
            let parts = match part {
                Part::Force => ensemble.force_parts(point, time, components, variance_sum),
                Part::Velocity => {
                    std::array::from_fn(|i| [ensemble.flow.along(0, point, time)[i].re, 0.0, 0.0])
                }
                Part::Viscosity => [[0.0, 0.0, ensemble.viscosity_profile(point).0]; 3],
            };
            for (i, [linear, quadratic, viscous]) in parts.into_iter().take(components).enumerate() {
                for (value, &member) in values.row_mut(index * components + i).iter_mut().zip(members) {
                    let scale = if *part == Part::Viscosity { 1.0 } else { ensemble.scales[member] };
                    *value = scale * (linear + scale * quadratic + ensemble.viscosities[member] * viscous);
                }
            }
        }
    }

    fn is_uniform(&self) -> bool {
        self.1 == Part::Viscosity && self.0.variation == 0.0
    }
}
