//! The size of each column, beside which a spread is told from noise and an error is judged.

use eev_stochastic::Samples;
use serde::{Deserialize, Serialize};

use super::derived::{Derived, Input};
use super::variations::{LEAST_VARIATION, MOVES, largest, response};
use super::{Column, Kind, Origin, Quantities, Values};

/// For each measured column that has a scale, by how much its field varies. It goes into checkpoints.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Scales {
    time: f64,
    newest: Vec<f64>,
    /// Of any time so far.
    largest: Vec<f64>,
}

/// What the sizes depend on besides the values.
#[derive(Clone, Copy)]
pub(crate) struct Circumstances<'a> {
    pub time: f64,
    pub samples: &'a Samples,
    /// The largest of any member.
    pub density: f64,
    pub scales: &'a Scales,
}

fn raise(own: &mut Vec<f64>, others: &[f64]) {
    own.resize(own.len().max(others.len()), 0.0);
    own.iter_mut().zip(others).for_each(|(own, other)| *own = own.max(*other));
}

impl Scales {
    pub(super) fn note(&mut self, time: f64, scales: Vec<f64>) {
        self.time = time;
        self.newest = scales.into_iter().map(|scale| largest([scale])).collect();
        raise(&mut self.largest, &self.newest);
    }

    /// Takes in those of other members at the same time.
    pub fn add(&mut self, other: &Self) {
        self.time = self.time.max(other.time);
        raise(&mut self.newest, &other.newest);
        raise(&mut self.largest, &other.largest);
    }

    fn of(&self, column: usize, time: f64) -> f64 {
        let scales = if time < self.time { &self.largest } else { &self.newest };
        scales.get(column).copied().unwrap_or(0.0)
    }
}

impl Quantities {
    /// For each column that has values.
    pub fn sizes(&self, values: &[Vec<f64>], circumstances: Circumstances<'_>) -> Vec<f64> {
        let magnitudes = Vec::from_iter(values.iter().map(|values| largest(values.iter().copied())));
        let mut sizes = Vec::new();
        for (index, column) in self.columns[..values.len()].iter().enumerate() {
            if !column.has_scale {
                sizes.push(self.size_of_kind(column, &magnitudes, circumstances.density));
                continue;
            }
            let of_formula =
                |formula| self.propagate(formula, (values, magnitudes[index]), &sizes, circumstances);
            let scale = match (column.origin, index.checked_sub(self.measured)) {
                (Origin::Step, None) => circumstances.scales.of(index, circumstances.time),
                (Origin::Step, Some(formula)) => of_formula((&self.early, formula)),
                (Origin::Late(formula), _) => of_formula((&self.late, formula)),
                (Origin::Average(of, _), _) => sizes[of],
            };
            let range = largest(values[index].iter().map(|value| value - values[index][0]));
            sizes.push(scale.max(range).max(LEAST_VARIATION * magnitudes[index]));
        }
        sizes
    }

    /// A component of a vector may be nothing but noise, so its whole family counts.
    fn size_of_kind(&self, own: &Column, magnitudes: &[f64], density: f64) -> f64 {
        let speed = (2.0 * magnitudes[0] / self.measure).sqrt();
        let natural = match own.kind {
            Kind::Divergence => (2.0 * magnitudes[0]).sqrt() / self.cell_size,
            Kind::Velocity => speed,
            Kind::Pressure => density * speed * speed,
            Kind::Flux => speed * own.area,
            _ => 0.0,
        };
        let columns = self.columns.iter().zip(magnitudes);
        let kin = columns.filter(|(other, _)| (other.family, other.kind) == (own.family, own.kind));
        kin.fold(natural, |size, (_, &magnitude)| size.max(magnitude))
    }

    /// What a formula makes of the sizes of its columns. Those of the flow count for at most its own magnitude, as
    /// they do in a formula of nothing else.
    fn propagate(
        &self,
        (derived, formula): (&Derived, usize),
        (values, magnitude): (&[Vec<f64>], f64),
        sizes: &[f64],
        Circumstances { time, samples, .. }: Circumstances<'_>,
    ) -> f64 {
        let own = derived.evaluate(formula, values, time, samples);
        let mut moved: Values = values.to_vec();
        let mut with_scales = 0.0;
        let mut of_flow = 0.0;
        for column in
            (0..sizes.len()).filter(|&column| derived.reads(formula, |input| input == Input::Column(column)))
        {
            let others = MOVES.map(|share| {
                moved[column] = values[column].iter().map(|value| value + share * sizes[column]).collect();
                derived.evaluate(formula, &moved, time, samples)
            });
            moved[column].clone_from(&values[column]);
            let of_member =
                |member: usize| response(others.each_ref().map(|other| other[member] - own[member]));
            let sum = if self.columns[column].has_scale { &mut with_scales } else { &mut of_flow };
            *sum += largest((0..own.len()).map(of_member));
        }
        with_scales + magnitude.min(of_flow)
    }
}
