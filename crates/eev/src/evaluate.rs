//! Runs members to their end, with no files.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use eev_stepper::{Plan, Stepper};

use crate::Error;
use crate::error::Failure;
use crate::quantities::{Finals, History};
use crate::results::Record;
use crate::setup::{Batch, Flow, Timeline};

/// Who may stop a run, and who follows it.
pub(crate) struct Watch<'a> {
    pub stop: &'a Arc<AtomicBool>,
    pub observer: &'a mut dyn FnMut(&Stepper),
    /// Is told what comes next, where a run has several stages.
    pub announce: fn(&str),
}

impl Watch<'_> {
    /// All processes answer alike.
    pub fn is_stopped(&self, flow: &Flow) -> bool {
        let mut flag = [f64::from(self.stop.load(Ordering::Relaxed))];
        flow.team().max(&mut flag);
        flag[0] > 0.0
    }
}

impl Flow {
    /// What the members come to, and what their steps have found. `kept` lends its analysis, and gets that of the last batch.
    pub fn evaluate(
        &self,
        all: &Batch,
        kept: &mut Option<Plan>,
        watch: &mut Watch<'_>,
    ) -> Result<(Finals, Record), Failure> {
        let elsewhere = || Failure::from(Error::Elsewhere);
        let (batches, plan) = self.team().agree(self.batches(all, kept.take()), elsewhere())?;
        *kept = Some(plan);
        let values = vec![vec![0.0; all.numbers.len()]; self.quantities.columns.len()];
        let (mut finals, mut record) = (Finals { values, ..Finals::default() }, Record::default());
        for (index, places) in batches.iter().enumerate() {
            let batch = &all.select(places);
            let plan = match kept.take() {
                Some(plan) if index == 0 => Ok(plan),
                earlier => self.plan(batch, earlier),
            };
            let checked = plan.and_then(|plan| {
                self.check_data(batch, &plan)
                    .and(self.ensure_fits(&plan).map_err(Failure::from))
                    .map(|()| plan)
            });
            let plan = self.team().agree(checked, elsewhere())?;
            plan.watch(watch.stop);
            let mut stepper = plan.start().map_err(|error| self.blame(batch, error))?;
            let own = self.follow(batch, &mut stepper, &mut record, watch)?;
            for (all, own) in finals.values.iter_mut().zip(own.values) {
                places.iter().zip(own).for_each(|(&place, value)| all[place] = value);
            }
            finals.drifting.extend(own.drifting);
            *kept = Some(stepper.into_plan());
        }
        Ok((finals, record))
    }

    fn follow(
        &self,
        batch: &Batch,
        stepper: &mut Stepper,
        record: &mut Record,
        watch: &mut Watch<'_>,
    ) -> Result<Finals, Failure> {
        let (timeline, quantities, densities) =
            (Timeline::new(self), &self.quantities, self.densities(batch));
        let mut history = History::default();
        loop {
            (watch.observer)(stepper);
            let has_ended = timeline.has_ended(stepper);
            if has_ended || quantities.window.is_some() {
                if quantities.has_pressures()
                    && quantities.window.is_none_or(|from| from < stepper.time() + self.options.step)
                {
                    stepper.complete_level().map_err(|error| self.blame(batch, error))?;
                }
                let values = quantities.complete(
                    quantities.measure(stepper, &densities),
                    stepper.time(),
                    &batch.samples,
                );
                quantities.remember(&mut history, stepper.time(), values);
            }
            if has_ended {
                return Ok(quantities.finals(
                    &history,
                    &batch.samples,
                    densities.into_iter().fold(0.0, f64::max),
                ));
            } else if watch.is_stopped(self) {
                return Err(Error::Failed("interrupted".into()).into());
            }
            stepper.step().map_err(|error| self.blame(batch, error))?;
            record.note_step(stepper);
        }
    }
}
