//! Sobol indices of the polynomial that a sparse grid's values define.
//!
//! Written in orthonormal polynomials, its variance is a sum of squares that sorts itself by variable. So
//! the indices lie between 0 and 1 even where the grid's own variance is negative.

use std::collections::BTreeMap;

use super::{Levels, SparseGrid, Tensor};

/// The shares of the variance that one input causes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SobolIndex {
    /// By itself.
    pub first: f64,
    /// By itself and together with others.
    pub total: f64,
}

#[derive(Debug)]
pub(super) struct Expansion {
    /// The degrees of each term.
    terms: Vec<Levels>,
    /// For each tensor rule, the term that each of its coefficients belongs to.
    slots: Vec<Vec<usize>>,
}

impl Expansion {
    fn new(tensors: &[Tensor]) -> Self {
        let (mut known, mut terms) = (BTreeMap::new(), Vec::new());
        let mut slot = |degrees: Levels| {
            *known.entry(degrees).or_insert_with_key(|degrees| {
                terms.push(degrees.clone());
                terms.len() - 1
            })
        };
        let mut slots = Vec::new();
        for tensor in tensors {
            let degrees = tensor
                .points()
                .map(|axes| axes.filter(|axis| axis.2 > 0).map(|axis| (axis.0, axis.2)).collect());
            slots.push(degrees.map(&mut slot).collect());
        }
        Self { terms, slots }
    }
}

impl SparseGrid {
    /// The indices of a quantity with these `values` at the samples. All are zero if it does not vary.
    ///
    /// Variable `v` counts towards the index `inputs[v]`, so the terms of a random field can act as one.
    ///
    /// # Panics
    /// Unless there is one value for each sample and one input for each variable.
    pub fn sobol_indices(&self, values: &[f64], inputs: &[usize]) -> Vec<SobolIndex> {
        assert!(values.len() == self.samples.count() && inputs.len() == self.samples.dimension());
        let expansion = self.expansion.get_or_init(|| Expansion::new(&self.tensors));
        let mut coefficients = vec![0.0; expansion.terms.len()];
        for (tensor, slots) in self.tensors.iter().zip(&expansion.slots) {
            let mut entries: Vec<f64> =
                tensor.samples.iter().map(|&sample| values[sample] - values[0]).collect();
            // Each pass transforms the fastest axis and makes it the slowest.
            for (_, rule) in &tensor.axes {
                let (transform, lines) = (rule.transform(), entries.chunks_exact(rule.nodes.len()));
                let project = |degree: usize, line: &[f64]| {
                    transform.row(degree).iter().zip(line).map(|(a, b)| a * b).sum()
                };
                let degrees = 0..rule.nodes.len();
                entries =
                    degrees.flat_map(|degree| lines.clone().map(move |line| project(degree, line))).collect();
            }
            slots
                .iter()
                .zip(entries)
                .for_each(|(&slot, entry)| coefficients[slot] += tensor.coefficient * entry);
        }

        let mut indices = vec![SobolIndex::default(); inputs.iter().max().map_or(0, |last| last + 1)];
        let varying = || expansion.terms.iter().zip(&coefficients).filter(|(degrees, _)| !degrees.is_empty());
        let variance: f64 = varying().map(|(_, coefficient)| coefficient * coefficient).sum();
        let rounding = 1e-13 * values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        for (degrees, coefficient) in varying().filter(|_| variance > rounding * rounding) {
            let mut involved: Vec<usize> = degrees.iter().map(|&(variable, _)| inputs[variable]).collect();
            involved.sort_unstable();
            involved.dedup();
            let share = coefficient * coefficient / variance;
            for &input in &involved {
                indices[input].total = (indices[input].total + share).min(1.0);
                indices[input].first =
                    (indices[input].first + if involved.len() == 1 { share } else { 0.0 }).min(1.0);
            }
        }
        indices
    }
}
