//! A polynomial in the inputs that fits the members' values, and stands in for the flow between them.

use eev_stochastic::{Moments, Samples};

pub(crate) struct Surrogate {
    /// The mean and the standard deviation of each variable.
    scales: Vec<[f64; 2]>,
    /// The variables that each term is the product of.
    terms: Vec<Vec<usize>>,
    /// The terms made orthonormal over the members, and for each its coefficients of the terms themselves.
    basis: Vec<(Vec<f64>, Vec<f64>)>,
}

/// More terms cost more than they are worth.
const MOST_TERMS: usize = 120;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Surrogate {
    /// With as many whole kinds of terms in these variables as `most` allows. There is none unless the linear ones fit.
    pub fn new(samples: &Samples, variables: &[usize], most: usize) -> Option<Self> {
        let (most, even) = (most.min(MOST_TERMS), vec![(samples.count() as f64).recip(); samples.count()]);
        if variables.len() >= most {
            return None;
        }
        let powers = |power: usize| Vec::from_iter(variables.iter().map(|&variable| vec![variable; power]));
        let pairs = || {
            variables.iter().flat_map(|&a| variables.iter().filter(move |&&b| b != a).map(move |&b| [a, b]))
        };
        let (mixed, lopsided) = (
            pairs().filter(|[a, b]| a < b).map(Vec::from).collect(),
            pairs().map(|[a, b]| vec![a, a, b]).collect(),
        );
        let mut terms = vec![Vec::new()];
        for kind in [powers(1), powers(2), mixed, powers(3), lopsided, powers(4), powers(5), powers(6)] {
            if terms.len() + kind.len() > most {
                break;
            }
            terms.extend(kind);
        }
        let scale = |variable: usize| {
            let moments = Moments::new(&Vec::from_iter(samples.points().map(|point| point[variable])), &even);
            [moments.mean, if moments.std() > 0.0 { moments.std() } else { 1.0 }]
        };
        let mut surrogate =
            Self { scales: (0..samples.dimension()).map(scale).collect(), terms, basis: Vec::new() };
        for index in 0..surrogate.terms.len() {
            let mut values = Vec::from_iter(samples.points().map(|point| surrogate.term(index, point)));
            let (size, mut coefficients) = (
                dot(&values, &values),
                Vec::from_iter((0..surrogate.terms.len()).map(|term| f64::from(term == index))),
            );
            for (earlier, made_of) in &surrogate.basis {
                let share = dot(&values, earlier);
                values
                    .iter_mut()
                    .chain(&mut coefficients)
                    .zip(earlier.iter().chain(made_of))
                    .for_each(|(own, other)| *own -= share * other);
            }
            // The members may be too few along a variable to tell this term from the earlier ones.
            let left = dot(&values, &values);
            if left > 1e-10 * size {
                values.iter_mut().chain(&mut coefficients).for_each(|own| *own /= left.sqrt());
                surrogate.basis.push((values, coefficients));
            }
        }
        Some(surrogate)
    }

    fn term(&self, index: usize, point: &[f64]) -> f64 {
        self.terms[index]
            .iter()
            .map(|&variable| (point[variable] - self.scales[variable][0]) / self.scales[variable][1])
            .product()
    }

    /// The coefficients of the terms, and an unbiased estimate of the variance that they leave.
    pub fn fit(&self, values: &[f64]) -> (Vec<f64>, f64) {
        let (mut left, mut coefficients) = (values.to_vec(), vec![0.0; self.terms.len()]);
        for (basis, made_of) in &self.basis {
            let share = dot(&left, basis);
            left.iter_mut().zip(basis).for_each(|(left, basis)| *left -= share * basis);
            coefficients.iter_mut().zip(made_of).for_each(|(sum, own)| *sum += share * own);
        }
        (coefficients, dot(&left, &left) / values.len().saturating_sub(self.basis.len()).max(1) as f64)
    }

    /// The values of each fit at some points.
    pub fn predict(&self, fits: &[Vec<f64>], samples: &Samples) -> Vec<Vec<f64>> {
        let mut values = vec![Vec::new(); fits.len()];
        for point in samples.points() {
            let terms = Vec::from_iter((0..self.terms.len()).map(|index| self.term(index, point)));
            values.iter_mut().zip(fits).for_each(|(values, fit)| values.push(dot(fit, &terms)));
        }
        values
    }
}
