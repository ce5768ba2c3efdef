use rand_chacha::ChaCha12Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::{Distribution, StochasticError, ensure, ensure_size};

/// Points in the space of the random variables, with weights that sum to one.
#[derive(Clone, Debug, PartialEq)]
pub struct Samples {
    dimension: usize,
    values: Vec<f64>,
    weights: Vec<f64>,
}

/// The length of the Sobol sequence.
const MOST_SOBOL_POINTS: usize = 1 << 16;

impl Samples {
    /// Points made elsewhere, one after the other. The weights may be negative, and are scaled to sum to one.
    pub fn new(dimension: usize, values: Vec<f64>, mut weights: Vec<f64>) -> Result<Self, StochasticError> {
        ensure_size(weights.len(), dimension)?;
        ensure(values.len() == dimension * weights.len(), || {
            "every point needs one value for each variable".into()
        })?;
        ensure(values.iter().all(|value| value.is_finite()), || "the samples must be finite".into())?;
        let (sum, size) =
            weights.iter().fold((0.0, 0.0), |(sum, size), weight: &f64| (sum + weight, size + weight.abs()));
        ensure(sum > 1e-12 * size, || format!("the weights must have a positive sum, but it is {sum}"))?;
        // Weights that already sum to one keep their bits, so that a table of them repeats its run exactly.
        if (sum - 1.0).abs() > 1e-11 {
            weights.iter_mut().for_each(|weight| *weight /= sum);
        }
        Ok(Self { dimension, values, weights })
    }

    /// Independent draws. More members, or more variables after these, leave the earlier ones as they were.
    pub fn monte_carlo(
        variables: &[Distribution],
        members: usize,
        seed: u64,
    ) -> Result<Self, StochasticError> {
        Self::from_columns(variables, members, |variable| {
            let mut random = stream(seed, variable);
            (0..members).map(|_| open_unit(&mut random)).collect()
        })
    }

    /// One draw from each of `members` equally likely slices of every variable, paired at random.
    pub fn latin_hypercube(
        variables: &[Distribution],
        members: usize,
        seed: u64,
    ) -> Result<Self, StochasticError> {
        Self::from_columns(variables, members, |variable| {
            let mut random = stream(seed, variable);
            let mut slices: Vec<(u64, usize)> =
                (0..members).map(|slice| (random.next_u64(), slice)).collect();
            slices.sort_unstable();
            let draw = |(_, slice): (u64, usize)| (slice as f64 + open_unit(&mut random)) / members as f64;
            slices.into_iter().map(draw).map(|share| share.min(1.0 - f64::EPSILON)).collect()
        })
    }

    /// The Sobol sequence with Owen scrambling. It is most even when `members` is a power of two.
    pub fn sobol(variables: &[Distribution], members: usize, seed: u64) -> Result<Self, StochasticError> {
        ensure(members <= MOST_SOBOL_POINTS, || {
            format!("the limit for Sobol sampling is {MOST_SOBOL_POINTS} members")
        })?;
        Self::from_columns(variables, members, |variable| {
            // Past the tabulated dimensions, the sequence repeats under an independent scramble.
            let tabulated = sobol_burley::NUM_DIMENSIONS as usize;
            let scramble = stream(seed, variable / tabulated).next_u32();
            let point =
                |member: usize| sobol_burley::sample(member as u32, (variable % tabulated) as u32, scramble);
            (0..members).map(|member| f64::from(point(member)) + f64::from(f32::EPSILON) / 2.0).collect()
        })
    }

    fn from_columns(
        variables: &[Distribution],
        members: usize,
        probabilities: impl Fn(usize) -> Vec<f64>,
    ) -> Result<Self, StochasticError> {
        ensure_size(members, variables.len())?;
        let mut values = vec![0.0; members * variables.len()];
        for (variable, distribution) in variables.iter().enumerate() {
            for (member, probability) in probabilities(variable).into_iter().enumerate() {
                values[member * variables.len() + variable] = distribution.quantile(probability);
            }
        }
        Self::new(variables.len(), values, vec![1.0 / members as f64; members])
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of points, which is at least one.
    pub fn count(&self) -> usize {
        self.weights.len()
    }

    /// One point.
    pub fn point(&self, index: usize) -> &[f64] {
        &self.values[index * self.dimension..][..self.dimension]
    }

    /// All points.
    pub fn points(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        (0..self.count()).map(|index| self.point(index))
    }

    /// One weight for each point.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }
}

fn stream(seed: u64, index: usize) -> ChaCha12Rng {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    let mut random = ChaCha12Rng::from_seed(key);
    random.set_stream(index as u64);
    random
}

/// Strictly between 0 and 1, where every quantile is finite.
pub(crate) fn open_unit(random: &mut ChaCha12Rng) -> f64 {
    ((random.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON
}
