//! A few members that stand for all, and what their changes would do to the statistics.

use eev_dense::LANES;
use eev_stochastic::Moments;

use crate::quantities::Values;
use crate::results::tables;
use crate::setup::Study;

pub(super) struct Representatives {
    /// Ascending.
    pub members: Vec<usize>,
    /// The share of the ensemble that lies nearest to each.
    shares: Vec<f64>,
}

impl Representatives {
    pub fn all(count: usize) -> Self {
        Self { members: (0..count).collect(), shares: vec![(count as f64).recip(); count] }
    }

    /// As many as cost no more than two: the most typical member, and then always the one least like those before it.
    pub fn choose(study: &Study, values: &Values, sizes: &[f64]) -> Self {
        let (weights, count) = (study.flow.inputs.samples.weights(), values[0].len());
        if count <= LANES {
            return Self::all(count);
        }
        let standard = |(values, _): (&Vec<f64>, _)| {
            let moments = Moments::new(values, &vec![(count as f64).recip(); count]);
            Vec::from_iter(values.iter().map(|value| (value - moments.mean) / moments.std()))
        };
        let counts = |(values, size): &(&Vec<f64>, &f64)| {
            values.iter().all(|value| value.is_finite()) && tables::varies(study, values, **size)
        };
        let scores = Vec::from_iter(values.iter().zip(sizes).filter(counts).map(standard));
        let distance = |a: usize, b: Option<usize>| {
            scores.iter().map(|own| (own[a] - b.map_or(0.0, |b| own[b])).powi(2)).sum::<f64>()
        };
        let mut members =
            Vec::from_iter((0..count).min_by(|&a, &b| distance(a, None).total_cmp(&distance(b, None))));
        let nearest = |members: &[usize], own: usize| {
            let distances = members.iter().map(|&other| distance(own, Some(other))).enumerate();
            distances.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
        };
        while members.len() < LANES {
            let others = (0..count)
                .filter(|member| !members.contains(member))
                .map(|member| (member, nearest(&members, member).1));
            members.extend(others.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(member, _)| member));
        }
        members.sort_unstable();
        let (mut shares, total) = (vec![0.0; LANES], weights.iter().map(|weight| weight.abs()).sum::<f64>());
        (0..count).for_each(|member| shares[nearest(&members, member).0] += weights[member].abs() / total);
        Self { members, shares }
    }

    pub fn select(&self, values: &Values) -> Values {
        values.iter().map(|values| self.members.iter().map(|&member| values[member]).collect()).collect()
    }

    /// The root mean square of their changes.
    pub fn size(&self, changes: &[f64]) -> f64 {
        changes.iter().zip(&self.shares).map(|(change, share)| share * change * change).sum::<f64>().sqrt()
    }

    /// How far the mean and the standard deviation of `values` move if these members change so. The others change
    /// along the line that fits the changes best, as a function of the values.
    pub fn effect(&self, values: &[f64], weights: &[f64], changes: &[f64]) -> [f64; 2] {
        let own = Vec::from_iter(self.members.iter().map(|&member| values[member]));
        let [of_values, of_changes] = [&own[..], changes].map(|values| Moments::new(values, &self.shares));
        let products =
            own.iter().zip(changes).zip(&self.shares).map(|((value, change), share)| {
                share * (value - of_values.mean) * (change - of_changes.mean)
            });
        let slope =
            Some(products.sum::<f64>() / of_values.variance).filter(|slope| slope.is_finite()).unwrap_or(0.0);
        let (changed, scatter): (Vec<f64>, f64) = match own.len() == values.len() {
            true => (values.iter().zip(changes).map(|(value, change)| value + change).collect(), 0.0),
            false => (
                values
                    .iter()
                    .map(|value| value + of_changes.mean + slope * (value - of_values.mean))
                    .collect(),
                (of_changes.variance - slope * slope * of_values.variance).max(0.0),
            ),
        };
        let [before, after] = [values, &changed].map(|values| Moments::new(values, weights));
        [(after.mean - before.mean).abs(), ((after.variance + scatter).max(0.0).sqrt() - before.std()).abs()]
    }
}
