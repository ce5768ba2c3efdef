//! By how much the fields of the solution vary, and a formula of them. Their magnitudes do not tell, since a
//! temperature has an offset.

use std::sync::atomic::{AtomicU64, Ordering};

use eev_fem::{Block, Field, Variable, When};
use eev_mesh::Point;
use eev_stepper::Stepper;

/// A variation counts as at least this share of the magnitude, so that rounding stays within the noise.
pub(crate) const LEAST_VARIATION: f64 = 1e-5;

/// The largest of any member.
pub(super) struct Variations {
    speed: f64,
    /// The side of a cube as large as the domain.
    length: f64,
    scalars: Vec<OfScalar>,
}

#[derive(Clone, Copy)]
struct OfScalar {
    magnitude: f64,
    variation: f64,
    /// At one point, at the start.
    capacity: f64,
    conductivity: f64,
}

/// The largest finite magnitude.
pub(super) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().filter(|value| value.is_finite()).fold(0.0, |most, value| most.max(value.abs()))
}

/// The shares of its variation by which an argument is moved, to see what a formula makes of that.
pub(super) const MOVES: [f64; 3] = [1.0, -1.0, 1e-4];

/// What a whole variation does to a formula, from its changes at the [`MOVES`]. The least counts, since a logarithm
/// is steep near zero and a square is flat there, and too large a size would hide a true spread.
pub(super) fn response(changes: [f64; 3]) -> f64 {
    changes.iter().zip(MOVES).map(|(change, share)| (change / share).abs()).fold(f64::NAN, f64::min)
}

impl Variations {
    /// Every process takes part.
    pub fn new(stepper: &Stepper, measure: f64) -> Self {
        let space = stepper.space();
        let of_scalar = |(index, scalar): (usize, &eev_fem::Scalar)| {
            let all = stepper.collect(4, |members, state| {
                let [capacities, conductivities] = [&scalar.capacity, &scalar.conductivity].map(|field| {
                    let mut values = Block::zeros(1, members.len());
                    field.evaluate(&[space.mesh().centre(0)], stepper.time(), members, &mut values);
                    values
                });
                let spreads = space.layout().spreads(index, state).into_iter().enumerate();
                let of_member = |(column, spread): (usize, eev_fem::Spread)| {
                    [spread.mean, spread.deviation, capacities.row(0)[column], conductivities.row(0)[column]]
                };
                spreads.flat_map(of_member).collect()
            });
            let [magnitude, deviation, capacity, conductivity] =
                [0, 1, 2, 3].map(|which| largest(all[which..].iter().step_by(4).copied()));
            OfScalar {
                magnitude,
                variation: deviation.max(LEAST_VARIATION * magnitude),
                capacity,
                conductivity,
            }
        };
        Self {
            speed: (2.0 * largest(stepper.norms().iter().map(|norms| norms.energy)) / measure).sqrt(),
            length: measure.powf((space.dimension() as f64).recip()),
            scalars: space.scalars().enumerate().map(of_scalar).collect(),
        }
    }

    /// That of a variable where it has this value.
    pub fn of(&self, variable: Variable, value: f64) -> f64 {
        value.abs().max(match variable {
            Variable::Scalar(scalar) => return self.scalars[scalar].variation,
            Variable::Velocity(_) => self.speed,
            Variable::Pressure => self.speed * self.speed,
            Variable::ShearRate => self.speed / self.length,
            Variable::WallShear => 0.0,
            Variable::WallFlux(scalar) => {
                self.scalars[scalar].conductivity * self.scalars[scalar].variation / self.length
            }
        })
    }

    /// That of what leaves of a scalar through a boundary of this area, with this volume in unit time.
    pub fn of_transport(&self, scalar: usize, transport: f64, flow: f64, area: f64) -> f64 {
        let OfScalar { magnitude, variation, capacity, .. } = self.scalars[scalar];
        let natural = capacity * flow * variation + area * self.of(Variable::WallFlux(scalar), 0.0);
        // Only what is carried has the offset.
        let is_conducted = transport > 10.0 * capacity * flow * magnitude;
        if is_conducted { natural.max(transport) } else { natural }
    }
}

/// A formula of the solution that notes its own variation, at the first of each batch of points that it is asked for.
/// That saves another pass over the mesh.
pub(super) struct Watched<'a> {
    field: &'a dyn Field,
    variations: &'a Variations,
    /// Numbers that are not negative have the order of their bits.
    largest: AtomicU64,
}

impl<'a> Watched<'a> {
    pub fn new(field: &'a dyn Field, variations: &'a Variations) -> Self {
        Self { field, variations, largest: AtomicU64::new(0) }
    }

    /// Every process takes part.
    pub fn variation(self, stepper: &Stepper) -> f64 {
        let mut variation = [f64::from_bits(self.largest.into_inner())];
        stepper.plan().options().team.max(&mut variation);
        variation[0]
    }
}

impl Field for Watched<'_> {
    fn evaluate(&self, points: &[Point], time: f64, members: &[usize], values: &mut Block) {
        self.field.evaluate(points, time, members, values);
    }

    fn reads(&self) -> Vec<Variable> {
        self.field.reads()
    }

    fn evaluate_with(&self, points: &[Point], when: When<'_>, inputs: &[Block], values: &mut Block) {
        self.field.evaluate_with(points, when, inputs, values);
        let variables = self.reads();
        let columns = when.members.len();
        // A row for each move of each variable.
        let rows = MOVES.len() * variables.len();
        let moved = |(index, input): (usize, &Block)| {
            Block::from_fn(rows, columns, |row, column| {
                let value = input.row(0)[column];
                let share = if row / MOVES.len() == index { MOVES[row % MOVES.len()] } else { 0.0 };
                value + share * self.variations.of(variables[index], value)
            })
        };
        let inputs = Vec::from_iter(inputs.iter().enumerate().map(moved));
        let mut others = Block::zeros(rows, columns);
        self.field.evaluate_with(&vec![points[0]; rows], when, &inputs, &mut others);
        let of_variable = |first: usize, column: usize| {
            response([0, 1, 2].map(|row| others.row(first + row)[column] - values.row(0)[column]))
        };
        let of_column =
            |column: usize| (0..rows).step_by(MOVES.len()).map(|first| of_variable(first, column)).sum();
        self.largest.fetch_max(largest((0..columns).map(of_column)).to_bits(), Ordering::Relaxed);
    }
}
