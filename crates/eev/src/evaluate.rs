//! Runs members to their end, with no files.

use eev_stepper::Plan;

use crate::driver::{Observer, Run, Watch};
use crate::quantities::{Finals, History};
use crate::results::Record;
use crate::setup::{Batch, Flow};
use crate::{Failure, FailureKind};

impl Flow {
    /// What the members come to, and what their steps have found. `kept` lends its analysis, and gets that of the last batch.
    pub fn evaluate(
        &self,
        all: &Batch,
        kept: &mut Option<Plan>,
        watch: &mut Watch<'_>,
    ) -> Result<(Finals, Record), Failure> {
        let (batches, plan) = self.agree(self.batches(all, kept.take()))?;
        *kept = Some(plan);
        let mut finals = self.quantities.zeros(all.numbers.len());
        let mut record = Record::default();
        let mut members_so_far = 0;
        for (index, places) in batches.iter().enumerate() {
            if watch.is_stopped(self) {
                return self.agree(Err(Failure::new(FailureKind::Interrupted, "interrupted".into(), None)));
            }
            let batch = &all.select(places);
            let plan = match kept.take() {
                Some(plan) if index == 0 => Ok(plan),
                earlier => self.plan(batch, earlier),
            };
            let plan = self.agree(plan.and_then(|plan| self.checked(batch, plan)))?;
            let stepper = plan.start().map_err(|error| self.blame(batch, error))?;
            let mut run = Run::new(self, batch, stepper, Record::default());
            let mut history = History::default();
            run.drive(&mut [&mut history], watch)?;

            let density = run.densities.iter().copied().fold(0.0, f64::max);
            let own = run.finals(&history, density);
            finals.take_in(&own, |place| Some(places[place]));
            record.add(&run.record, [members_so_far, places.len()]);
            members_so_far += places.len();
            *kept = Some(run.stepper.into_plan());
        }
        Ok((finals, record))
    }

    fn checked(&self, batch: &Batch, plan: Plan) -> Result<Plan, Failure> {
        self.check_data(batch, &plan)?;
        self.ensure_fits(&plan)?;
        Ok(plan)
    }
}

impl Observer for History {
    fn at_start(&mut self, run: &mut Run<'_>) -> Result<(), Failure> {
        self.after_step(run, 0.0)
    }

    fn after_step(&mut self, run: &mut Run<'_>, _before: f64) -> Result<(), Failure> {
        let quantities = &run.flow.quantities;
        let time = run.stepper.time();
        if quantities.window.is_none() && !run.has_ended() {
            return Ok(());
        }
        // Of the levels before the window, only the last one counts.
        let may_count = quantities.window.is_none_or(|from| from < time + run.flow.options.step);
        if quantities.has_pressures() && may_count {
            run.find_pressures()?;
        }
        quantities.remember(self, time, quantities.complete(run.measure(), time, &run.batch.samples));
        Ok(())
    }
}
