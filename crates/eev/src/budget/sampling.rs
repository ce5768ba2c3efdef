//! The error from having so few members.

use eev_io::case::Sampling;
use eev_stochastic::{Distribution, Moments, Samples, StochasticError};

use super::{Estimate, Surrogate, Trials};
use crate::Failure;
use crate::quantities::Values;
use crate::setup::{Batch, Flow};

/// Fewer draws tell nothing of their own error.
const FEWEST_DRAWS: usize = 4;
/// An even design is repeated with so many seeds.
const REPLICATES: u64 = 32;

/// Takes the variables, the number of members and a seed.
type Design = fn(&[Distribution], usize, u64) -> Result<Samples, StochasticError>;

fn statistics(values: &Values, weights: &[f64]) -> Vec<[f64; 2]> {
    values
        .iter()
        .map(|values| Moments::new(values, weights))
        .map(|moments| [moments.mean, moments.std()])
        .collect()
}

fn distances(a: &[[f64; 2]], b: &[[f64; 2]]) -> Vec<[f64; 2]> {
    a.iter().zip(b).map(|(a, b)| [0, 1].map(|which| (a[which] - b[which]).abs())).collect()
}

/// The standard errors of independent draws. That of the standard deviation follows from the fourth moment.
fn standard_errors(values: &[f64], weights: &[f64]) -> [f64; 2] {
    let (moments, count) = (Moments::new(values, weights), values.len() as f64);
    let kurtosis =
        values.iter().map(|value| ((value - moments.mean) / moments.std()).powi(4)).sum::<f64>() / count;
    let of_std = moments.std() * ((kurtosis - (count - 3.0) / (count - 1.0)) / (4.0 * count)).sqrt();
    [moments.standard_error(values.len()), if moments.std() > 0.0 { of_std } else { 0.0 }]
}

/// For each point of a grid, the member that it is.
fn members(flow: &Flow, grid: &Samples) -> Vec<Option<usize>> {
    grid.points().map(flow.inputs.matcher()).collect()
}

/// The members and the weights of each lower level of the case's sparse grid that has no other points.
pub(crate) fn lower_grids(flow: &Flow) -> Vec<(Vec<usize>, Vec<f64>)> {
    let Some(Sampling::SparseGrid { level, .. }) = flow.inputs.sampling else { return Vec::new() };
    let nested = |grid: Samples| {
        Some((members(flow, &grid).into_iter().collect::<Option<_>>()?, grid.weights().to_vec()))
    };
    (0..level).filter_map(|level| nested(flow.grid(level)?)).collect()
}

impl Trials<'_, '_> {
    pub(super) fn sampling(&mut self) -> Result<Vec<Estimate>, Failure> {
        let (flow, values) = (&self.study.flow, self.values);
        let (samples, laws) = (&flow.inputs.samples, &flow.inputs.laws);
        let count = samples.count();
        let design = match &flow.inputs.sampling {
            _ if samples.dimension() == 0 => return Ok(vec![Some([0.0; 2]); values.len()]),
            Some(Sampling::SparseGrid { level, drawn, .. }) if drawn.is_empty() => {
                return self.on_grid(*level);
            }
            Some(Sampling::SparseGrid { .. }) => {
                return Ok(self.unknown(
                    "sampling",
                    "variables that are drawn beside a grid differ from level to level",
                ));
            }
            _ if !flow.inputs.has_equal_weights() => {
                return Ok(
                    self.unknown("sampling", "the table's weights belong to a rule that eev does not know")
                );
            }
            _ if count < FEWEST_DRAWS => {
                return Ok(self
                    .unknown("sampling", format!("there are too few members, and it takes {FEWEST_DRAWS}")));
            }
            Some(Sampling::Sobol { .. }) => Some(Samples::sobol as Design),
            Some(Sampling::LatinHypercube { .. }) => Some(Samples::latin_hypercube as Design),
            _ => None,
        };
        let surrogate = Surrogate::new(samples, &Vec::from_iter(0..samples.dimension()), count / 2);
        let (Some(design), Some(surrogate)) = (design, surrogate) else {
            self.notes.push("The error from sampling is the standard error of independent draws.".into());
            return Ok(values
                .iter()
                .map(|values| Some(standard_errors(values, samples.weights())))
                .collect());
        };
        let (fits, left): (Vec<_>, Vec<_>) = values.iter().map(|values| surrogate.fit(values)).unzip();
        let replicates = (0..REPLICATES).filter_map(|seed| design(laws, count, seed).ok());
        let replicates =
            Vec::from_iter(replicates.map(|own| statistics(&surrogate.predict(&fits, &own), own.weights())));
        let of_column = |column: usize| {
            let (even, own) = (vec![(replicates.len() as f64).recip(); replicates.len()], |which: usize| {
                Vec::from_iter(replicates.iter().map(|own| own[column][which]))
            });
            Some([0, 1].map(|which| {
                (Moments::new(&own(which), &even).variance + left[column] / count as f64).sqrt()
            }))
        };
        self.notes.push(format!("The error from sampling is the scatter of {REPLICATES} other seeds, on a polynomial that fits the members."));
        Ok((0..values.len()).map(of_column).collect())
    }

    /// The statistics of another level. Points that are no members are run.
    fn at_level(&mut self, level: usize) -> Result<Result<Vec<[f64; 2]>, String>, Failure> {
        let flow = &self.study.flow;
        let Some(grid) = flow.grid(level) else {
            return Ok(Err("the next level of the grid is too large".into()));
        };
        let mut seats = members(flow, &grid);
        // In the paper's scheme a member belongs to its own ensemble.
        if !flow.model.has_independent_members() && seats.contains(&None) {
            seats.fill(None);
        }
        let missing = Vec::from_iter((0..seats.len()).filter(|&point| seats[point].is_none()));
        let mut values: Values = self
            .values
            .iter()
            .map(|own| seats.iter().map(|seat| seat.map_or(0.0, |member| own[member])).collect())
            .collect();
        if !missing.is_empty() {
            match self.run(
                &format!("of level {level} of the grid"),
                &flow.unclosed(),
                &Batch::of(&grid, missing.clone()),
            )? {
                Ok(found) => values.iter_mut().zip(found).for_each(|(all, found)| {
                    missing.iter().zip(found).for_each(|(&point, value)| all[point] = value)
                }),
                Err(reason) => return Ok(Err(reason)),
            }
        }
        Ok(Ok(statistics(&values, grid.weights())))
    }

    /// The next level tells the error. Where that costs too much, the changes are taken to shrink as they last did.
    fn on_grid(&mut self, level: usize) -> Result<Vec<Estimate>, Failure> {
        let flow = &self.study.flow;
        let (count, is_coupled) = (flow.inputs.samples.count(), !flow.model.has_independent_members());
        let added = flow.grid(level + 1).map(|next| {
            if is_coupled {
                next.count() + count
            } else {
                members(flow, &next).iter().filter(|seat| seat.is_none()).count()
            }
        });
        let is_higher = added.is_some_and(|added| added > 0 && self.can_afford(self.cost(flow, added)));
        if !is_higher && level < 2 {
            return Ok(self.unknown("sampling", "a grid below level 2 has too few members to tell it, and the next level would cost several runs"));
        }
        let mut own = statistics(self.values, flow.inputs.samples.weights());
        if is_coupled && (is_higher || lower_grids(flow).len() < level) {
            match self.run("with no eddy viscosity", &flow.unclosed(), &Batch::whole(&flow.inputs.samples))? {
                Ok(values) => own = statistics(&values, flow.inputs.samples.weights()),
                Err(reason) => return Ok(self.unknown("sampling", reason)),
            }
        }
        let mut others = Vec::new();
        for level in if is_higher { vec![level + 1] } else { vec![level - 1, level - 2] } {
            match self.at_level(level)? {
                Ok(statistics) => others.push(statistics),
                Err(reason) => return Ok(self.unknown("sampling", reason)),
            }
        }
        let last = distances(&own, &others[0]);
        let Some(before) = others.get(1).map(|lowest| distances(&others[0], lowest)) else {
            self.notes
                .push(format!("The error from sampling is the change to level {} of the grid.", level + 1));
            return Ok(last.into_iter().map(Some).collect());
        };
        self.notes
            .push("The error from sampling is extrapolated from the two lower levels of the grid.".into());
        Ok(last
            .iter()
            .zip(before)
            .map(|(last, before)| {
                Some([0, 1].map(|which| last[which] * (last[which] / before[which]).min(1.0)))
            })
            .collect())
    }
}
