//! Which independent members run at a time.

use eev_stepper::{PANEL, Plan};
use eev_stochastic::Samples;

use super::flow::FEWEST;
use super::{Batch, Flow};
use crate::Failure;

/// Beyond so many members on a process, more of them make none cheaper.
const PLENTY: usize = 64;
/// So a batch gets no more than this many times their memory.
const GROWTH: f64 = 1.25;
/// The estimate of the memory is rough, so a batch leaves some of the limit free.
const SHARE_OF_LIMIT: f64 = 0.85;

impl Flow {
    /// Splits members into batches that fit, each given by its places in `all`, and returns the plan of the first.
    /// All processes come to the same batches.
    pub fn batches(&self, all: &Batch, earlier: Option<Plan>) -> Result<(Vec<Vec<usize>>, Plan), Failure> {
        let (count, processes) = (all.numbers.len(), self.team().size());
        let is_small = count <= PLENTY * processes || !self.model.has_independent_members();
        let plan = self.plan(
            &if is_small { all.clone() } else { all.select(&Vec::from_iter(0..PLENTY * processes)) },
            earlier,
        )?;
        let limit = self.options.memory.map_or(f64::MAX, |limit| SHARE_OF_LIMIT * limit as f64);
        let fits = |&members: &usize| {
            plan.memory_for(members) as f64 <= limit.min(GROWTH * plan.memory_for(PLENTY) as f64)
        };
        let each = count.div_ceil(processes);
        if !self.model.has_independent_members() || each <= FEWEST || fits(&each) {
            return Ok((
                vec![(0..count).collect()],
                if is_small { plan } else { self.plan(all, Some(plan))? },
            ));
        }
        // Batches are whole panels, unless memory is short.
        let sizes = (FEWEST..PANEL).step_by(FEWEST).chain((PANEL..each).step_by(PANEL));
        let most = sizes.take_while(fits).last().unwrap_or(FEWEST);
        let size = processes * each.div_ceil(each.div_ceil(most)).next_multiple_of(PANEL).min(most);
        // The first batch stands for the whole study, in that it sets the times of the rows.
        let mut batches = vec![Vec::from_iter(0..size.min(count))];
        batches.extend(alike(&all.samples, (size..count).collect(), size));
        let plan = self.plan(&all.select(&batches[0]), Some(plan))?;
        Ok((batches, plan))
    }
}

/// Cuts members into batches of `size`, again and again across the input in which they lie furthest apart. The closer
/// its members, the better a batch's matrix serves each.
fn alike(samples: &Samples, members: Vec<usize>, size: usize) -> Vec<Vec<usize>> {
    let span = |members: &[usize], input: usize| {
        let values = members.iter().map(|&member| samples.point(member)[input]);
        values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
    };
    let wholes = Vec::from_iter((0..samples.dimension()).map(|input| span(&members, input)));
    let (mut open, mut batches) = (vec![members], Vec::new());
    while let Some(mut members) = open.pop() {
        if members.len() <= size {
            members.sort_unstable();
            batches.extend((!members.is_empty()).then_some(members));
            continue;
        }
        let varying = (0..wholes.len()).filter(|&input| wholes[input] > 0.0);
        let shares = varying.map(|input| (span(&members, input) / wholes[input], input));
        if let Some((_, input)) = shares.max_by(|a, b| a.0.total_cmp(&b.0)) {
            members.sort_by(|&a, &b| samples.point(a)[input].total_cmp(&samples.point(b)[input]));
        }
        let upper = members.split_off(members.len().div_ceil(size) / 2 * size);
        open.extend([upper, members]);
    }
    batches
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_of_members_falls_into_its_quarters_in_any_units() {
        let points =
            (0..16).flat_map(|member| [1e-6 * f64::from(member % 4), 7.0, 1e3 * f64::from(member / 4)]);
        let samples = Samples::new(3, points.collect(), vec![1.0; 16]).unwrap();
        let mut batches = alike(&samples, (0..16).collect(), 4);
        batches.sort();
        assert_eq!(batches, [[0, 1, 4, 5], [2, 3, 6, 7], [8, 9, 12, 13], [10, 11, 14, 15]]);
        let sizes = Vec::from_iter(alike(&samples, (0..16).collect(), 5).iter().map(Vec::len));
        assert_eq!(sizes, [5, 5, 5, 1]);
    }
}
