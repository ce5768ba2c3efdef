//! Smolyak's combination of tensor rules.
//!
//! Multi-indices list only their non-zero entries, so the cost follows the number of points and not 2^d.

mod rule;
mod sobol;

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use rule::{CENTRE, HIGHEST_LEVEL, Rule};
pub use sobol::SobolIndex;

use crate::{Distribution, MOST_SAMPLES, Samples, StochasticError, ensure, ensure_size};

/// A sparse grid: nested Clenshaw–Curtis rules of 1, 3, 5, 9, … points for uniform variables, and
/// Gauss–Hermite rules of 1, 3, 5, 7, … points for normal and log-normal ones. Some weights are negative.
#[derive(Debug)]
pub struct SparseGrid {
    samples: Samples,
    tensors: Vec<Tensor>,
    expansion: OnceLock<sobol::Expansion>,
}

/// The variables that are not at level zero, with their levels.
type Levels = Vec<(usize, usize)>;

#[derive(Debug)]
struct Tensor {
    coefficient: f64,
    axes: Vec<(usize, Arc<Rule>)>,
    /// The sample at each of its points, the first axis running fastest.
    samples: Vec<usize>,
}

impl Tensor {
    /// For each point: the variable, the rule and the node's index along every axis.
    fn points(&self) -> impl Iterator<Item = impl Iterator<Item = (usize, &Rule, usize)> + Clone> {
        (0..self.axes.iter().map(|(_, rule)| rule.nodes.len()).product()).map(|point: usize| {
            self.axes.iter().scan(point, |rest, (variable, rule)| {
                let node = *rest % rule.nodes.len();
                *rest /= rule.nodes.len();
                Some((*variable, &**rule, node))
            })
        })
    }
}

/// A sum that keeps its rounding errors. In many dimensions a weight is a small difference of many terms.
#[derive(Default)]
struct Sum {
    rounded: f64,
    lost: f64,
}

impl Sum {
    fn add(&mut self, term: f64) {
        let rounded = self.rounded + term;
        let arrived = rounded - self.rounded;
        self.lost += (self.rounded - (rounded - arrived)) + (term - arrived);
        self.rounded = rounded;
    }

    fn value(&self) -> f64 {
        self.rounded + self.lost
    }
}

impl SparseGrid {
    /// Combines the tensor rules whose levels sum to at most `level`.
    pub fn isotropic(variables: &[Distribution], level: usize) -> Result<Self, StochasticError> {
        Self::anisotropic(variables, level, &vec![1.0; variables.len()])
    }

    /// Combines those with Σ costᵢ · levelᵢ ≤ `level`. A cost is at least 1, and a larger one gives its
    /// variable fewer points. The points are sorted by the first variable, then the second, and so on.
    pub fn anisotropic(
        variables: &[Distribution],
        level: usize,
        costs: &[f64],
    ) -> Result<Self, StochasticError> {
        ensure_size(1, variables.len())?;
        ensure(level <= HIGHEST_LEVEL, || {
            format!("the limit for the level of a sparse grid is {HIGHEST_LEVEL}")
        })?;
        let valid = costs.len() == variables.len() && costs.iter().all(|&cost| cost >= 1.0);
        ensure(valid, || "the anisotropy of each variable must be at least 1".into())?;

        let mut rules = BTreeMap::new();
        let mut tensors = Vec::new();
        for (levels, coefficient) in combination(admissible(variables, level, costs)?) {
            let axis = |&(variable, level): &(usize, usize)| {
                let standard = variables[variable].standard();
                (
                    variable,
                    Arc::clone(
                        rules
                            .entry((standard, level))
                            .or_insert_with(|| Arc::new(Rule::new(standard, level))),
                    ),
                )
            };
            tensors.push(Tensor {
                coefficient,
                axes: levels.iter().map(axis).collect(),
                samples: Vec::new(),
            });
        }

        let (mut known, mut points) = (BTreeMap::new(), Vec::<(Vec<f64>, Sum)>::new());
        for tensor in &mut tensors {
            let mut samples = Vec::new();
            for nodes in tensor.points() {
                let names = nodes.clone().map(|(variable, rule, node)| (variable, rule.names[node]));
                let index = *known
                    .entry(names.filter(|&(_, name)| name != CENTRE).collect::<Vec<_>>())
                    .or_insert_with(|| {
                        let mut point = vec![0.0; variables.len()];
                        nodes.clone().for_each(|(variable, rule, node)| point[variable] = rule.nodes[node]);
                        points.push((point, Sum::default()));
                        points.len() - 1
                    });
                points[index].1.add(
                    tensor.coefficient * nodes.map(|(_, rule, node)| rule.weights[node]).product::<f64>(),
                );
                samples.push(index);
            }
            tensor.samples = samples;
        }

        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_by(|&a, &b| points[a].0.partial_cmp(&points[b].0).unwrap_or(std::cmp::Ordering::Equal));
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, &index)| ranks[index] = rank);
        tensors.iter_mut().flat_map(|tensor| &mut tensor.samples).for_each(|sample| *sample = ranks[*sample]);
        let values = order
            .iter()
            .flat_map(|&index| variables.iter().zip(&points[index].0).map(|(law, &x)| law.transform(x)));
        let samples = Samples::new(
            variables.len(),
            values.collect(),
            order.iter().map(|&index| points[index].1.value()).collect(),
        )?;
        Ok(Self { samples, tensors, expansion: OnceLock::new() })
    }

    /// The points and weights.
    pub fn samples(&self) -> &Samples {
        &self.samples
    }
}

/// All multi-indices within the budget. Their points are counted on the way, to give up early.
fn admissible(
    variables: &[Distribution],
    level: usize,
    costs: &[f64],
) -> Result<Vec<Levels>, StochasticError> {
    let (mut found, mut points) = (Vec::new(), 1);
    let mut pending = vec![(Levels::new(), level as f64 + 1e-9, 1)];
    while let Some((levels, budget, new_points)) = pending.pop() {
        let first = if budget < 1.0 {
            variables.len()
        } else {
            levels.last().map_or(0, |&(variable, _)| variable + 1)
        };
        for variable in first..variables.len() {
            for level in 1..=(budget / costs[variable]) as usize {
                let new_points = new_points * Rule::new_nodes(variables[variable].standard(), level);
                points += new_points;
                ensure(points <= MOST_SAMPLES, || {
                    format!("the sparse grid has more than {MOST_SAMPLES} points, which is the limit")
                })?;
                ensure_size(points, variables.len())?;
                pending.push((
                    [&levels[..], &[(variable, level)]].concat(),
                    budget - costs[variable] * level as f64,
                    new_points,
                ));
            }
        }
        found.push(levels);
    }
    Ok(found)
}

/// Expands each product of differences of rules, and keeps the tensor rules that do not cancel.
fn combination(indices: Vec<Levels>) -> impl Iterator<Item = (Levels, f64)> {
    let mut coefficients = BTreeMap::<Levels, i64>::new();
    for levels in indices {
        for lowered in 0..1usize << levels.len() {
            let lower = levels
                .iter()
                .enumerate()
                .map(|(axis, &(variable, level))| (variable, level - (lowered >> axis & 1)));
            let sign = if lowered.count_ones() % 2 == 0 { 1 } else { -1 };
            *coefficients.entry(lower.filter(|&(_, level)| level > 0).collect()).or_default() += sign;
        }
    }
    coefficients
        .into_iter()
        .filter(|&(_, coefficient)| coefficient != 0)
        .map(|(levels, coefficient)| (levels, coefficient as f64))
}
