//! What the members end with: their last values, their averages over a window, and the formulas of those.

use std::collections::BTreeSet;

use rayon::prelude::*;
use rustfft::FftPlanner;

use super::signal::Signal;
use super::{Circumstances, Kind, Origin, Quantities, Values};

/// Iterations leave about this share of a quantity's size as a ripple in time.
const RIPPLE: f64 = 1e-7;

/// The quantities at the steps of a window and at the one before it, or only at the last step.
#[derive(Default)]
pub(crate) struct History {
    pub times: Vec<f64>,
    pub values: Vec<Values>,
}

#[derive(Clone, Default)]
pub(crate) struct Finals {
    /// For each of the final columns.
    pub values: Values,
    /// Each column and member whose oscillation still grows or fades.
    pub drifting: BTreeSet<(usize, usize)>,
}

impl Finals {
    /// Takes in those of some members. `member` tells which one each of them is here, if any.
    pub fn take_in(&mut self, some: &Self, member: impl Fn(usize) -> Option<usize>) {
        for (all, own) in self.values.iter_mut().zip(&some.values) {
            let seated = own.iter().enumerate().filter_map(|(place, value)| Some((member(place)?, *value)));
            seated.for_each(|(member, value)| all[member] = value);
        }
        self.drifting
            .extend(some.drifting.iter().filter_map(|&(column, place)| Some((column, member(place)?))));
    }
}

impl Quantities {
    /// Room for the finals of so many members.
    pub fn zeros(&self, members: usize) -> Finals {
        Finals { values: vec![vec![0.0; members]; self.columns.len()], drifting: BTreeSet::new() }
    }

    /// Adds a step to a history, which forgets what no average needs.
    pub fn remember(&self, history: &mut History, time: f64, values: Values) {
        if self.window.is_none_or(|from| time <= from) {
            *history = History::default();
        }
        history.times.push(time);
        history.values.push(values);
    }

    /// `circumstances` are those of the last step.
    pub fn finals(&self, History { times, values }: &History, circumstances: Circumstances<'_>) -> Finals {
        let Circumstances { time, samples, .. } = circumstances;
        let mut finals = Finals { values: values[values.len() - 1].clone(), drifting: BTreeSet::new() };
        let sizes = self.sizes(&finals.values, circumstances);
        for (column, from) in (0..self.in_time).filter_map(|column| Some((column, self.window?))) {
            let summarize = |planner: &mut FftPlanner<f64>, member: usize| {
                let mut own = Vec::from_iter(values.iter().map(|step| step[column][member]));
                // A fluid at rest has no bulk value, and one instant is nothing to an average.
                if let [first, second, ..] = &mut own[..]
                    && first.is_nan()
                    && times[0] == 0.0
                    && self.columns[column].has_scale
                {
                    *first = *second;
                }
                Signal { times, values: &own, from }.summary(RIPPLE * sizes[column], planner)
            };
            let summaries: Vec<_> =
                (0..samples.count()).into_par_iter().map_init(FftPlanner::new, summarize).collect();
            finals
                .values
                .extend((0..6).map(|which| summaries.iter().map(|(summary, _)| summary[which]).collect()));
            if self.columns[column].kind != Kind::Divergence {
                let members = (0..summaries.len()).filter(|&member| summaries[member].1);
                finals.drifting.extend(members.map(|member| (column, member)));
            }
        }
        for column in &self.columns[finals.values.len()..] {
            if let Origin::Late(formula) = column.origin {
                finals.values.push(self.late.evaluate(formula, &finals.values, time, samples));
            }
        }
        finals
    }
}
