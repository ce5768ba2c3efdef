//! How many independent members run at a time.

use eev_stepper::Plan;

use super::flow::FEWEST;
use super::{Batch, Flow};
use crate::error::Failure;

/// Beyond so many members on a process, more of them make none cheaper.
const PLENTY: usize = 64;
/// So a batch gets no more than this many times their memory.
const GROWTH: f64 = 1.25;
/// Batches are multiples of this, which is what the stepper advances at once, unless memory is short.
const PANEL: usize = 24;
/// The estimate of the memory is rough, so a batch leaves some of the limit free.
const SHARE_OF_LIMIT: f64 = 0.85;

impl Flow {
    /// Splits members into batches that fit, and returns a plan that lends them its analysis. That is the plan of
    /// all members if they make one batch. All processes come to the same batches.
    pub fn batches(&self, all: &Batch, earlier: Option<Plan>) -> Result<(Vec<Batch>, Plan), Failure> {
        let (count, processes) = (all.numbers.len(), self.team().size());
        let is_small = count <= PLENTY * processes || !self.has_independent_members();
        let plan =
            self.plan(&if is_small { all.clone() } else { all.part(0..PLENTY * processes) }, earlier)?;
        let limit = self.options.memory.map_or(f64::MAX, |limit| SHARE_OF_LIMIT * limit as f64);
        let fits = |&members: &usize| {
            plan.memory_for(members) as f64 <= limit.min(GROWTH * plan.memory_for(PLENTY) as f64)
        };
        let each = count.div_ceil(processes);
        if !self.has_independent_members() || each <= FEWEST || fits(&each) {
            return Ok((vec![all.clone()], if is_small { plan } else { self.plan(all, Some(plan))? }));
        }
        let sizes = (FEWEST..PANEL).step_by(FEWEST).chain((PANEL..each).step_by(PANEL));
        let most = sizes.take_while(fits).last().unwrap_or(FEWEST);
        let size = processes * each.div_ceil(each.div_ceil(most)).next_multiple_of(PANEL).min(most);
        let batches =
            Vec::from_iter((0..count).step_by(size).map(|first| all.part(first..count.min(first + size))));
        let plan = self.plan(&batches[0], Some(plan))?;
        Ok((batches, plan))
    }
}
