//! The time loop. Whatever writes, averages or shows a run observes it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use eev_stepper::{StepError, Stepper};

use crate::quantities::{Circumstances, Finals, History, Values};
use crate::results::Record;
use crate::setup::{Batch, Flow};
use crate::{Error, Failure, FailureKind};

/// The caller's hold on all runs of a study: who may stop them, and who follows their progress.
pub(crate) struct Watch<'a> {
    pub stop: &'a Arc<AtomicBool>,
    pub observer: &'a mut dyn FnMut(&Stepper),
    /// Is told what comes next, where a study has several stages.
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

/// Every process makes the same calls, and all must fail if one does.
pub(crate) trait Observer {
    /// At the initial flow. A run that is resumed has passed it, and a steady one has none.
    fn at_start(&mut self, _run: &mut Run<'_>) -> Result<(), Failure> {
        Ok(())
    }

    fn before_step(&mut self, _run: &mut Run<'_>) {}

    /// After the step from the time `before`.
    fn after_step(&mut self, _run: &mut Run<'_>, _before: f64) -> Result<(), Failure> {
        Ok(())
    }

    /// The run stops short of its end, as it was asked to. What is kept of it may be added to the message.
    fn on_stop(&mut self, _run: &mut Run<'_>, _failure: &mut Failure) -> Result<(), Failure> {
        Ok(())
    }

    /// The same where a step has failed, and has left the last one intact.
    fn on_failure(&mut self, _run: &mut Run<'_>, _failure: &mut Failure) -> Result<(), Failure> {
        Ok(())
    }
}

/// One batch of members on its way along the flow's timeline.
pub(crate) struct Run<'a> {
    pub flow: &'a Flow,
    pub batch: &'a Batch,
    pub densities: Vec<f64>,
    pub stepper: Stepper,
    pub record: Record,
}

impl<'a> Run<'a> {
    pub fn new(flow: &'a Flow, batch: &'a Batch, stepper: Stepper, record: Record) -> Self {
        Self { flow, batch, densities: flow.densities(batch), stepper, record }
    }

    /// Steps to the end. The observers are called in their order, and the caller's after them.
    pub fn drive(
        &mut self,
        observers: &mut [&mut dyn Observer],
        watch: &mut Watch<'_>,
    ) -> Result<(), Failure> {
        let timeline = self.flow.timeline;
        self.stepper.plan().watch(watch.stop);
        (watch.observer)(&self.stepper);
        if self.stepper.progress().steps == 0 && timeline.has_time() {
            self.notify(observers, |observer, run| observer.at_start(run))?;
        }
        while !self.has_ended() {
            let before = self.stepper.time();
            observers.iter_mut().for_each(|observer| observer.before_step(self));
            if let Err(error) = self.stepper.step_toward(timeline.next_stop(before)) {
                return Err(self.fail(observers, error));
            }
            self.record.note_step(&self.stepper);
            self.notify(observers, |observer, run| observer.after_step(run, before))?;
            (watch.observer)(&self.stepper);
            if !self.has_ended() && watch.is_stopped(self.flow) {
                return self.stop(observers);
            }
        }
        Ok(())
    }

    fn notify(
        &mut self,
        observers: &mut [&mut dyn Observer],
        mut call: impl FnMut(&mut dyn Observer, &mut Self) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        observers.iter_mut().try_for_each(|observer| {
            let began = Instant::now();
            let outcome = call(&mut **observer, self);
            self.record.add_seconds("output", began.elapsed().as_secs_f64());
            outcome
        })
    }

    fn stop(&mut self, observers: &mut [&mut dyn Observer]) -> Result<(), Failure> {
        let time = self.stepper.time();
        let mut failure =
            Failure::new(FailureKind::Interrupted, format!("interrupted at t = {time}"), Some(time));
        self.notify(observers, |observer, run| observer.on_stop(run, &mut failure))?;
        self.flow.agree(Err(failure))
    }

    fn fail(&mut self, observers: &mut [&mut dyn Observer], error: StepError) -> Failure {
        let names_no_time = matches!(error, StepError::Viscosity { .. });
        let mut failure = self.blame(error);
        if let Error::Input(message) = &mut failure.error
            && names_no_time
        {
            message.insert_str(0, &format!("in the step after t = {}: ", self.stepper.time()));
        }
        if self.stepper.is_intact() {
            // The first failure is the one to report, also if writing fails as well.
            let _ = self.notify(observers, |observer, run| observer.on_failure(run, &mut failure));
        }
        failure
    }

    fn blame(&self, error: StepError) -> Failure {
        let mut failure = self.flow.blame(self.batch, error);
        failure.time = failure.time.or(self.flow.timeline.moment(self.stepper.time()));
        failure
    }

    pub fn has_ended(&self) -> bool {
        self.flow.timeline.has_ended(&self.stepper)
    }

    /// Whether the step from `before` is the last, or the first at or after a multiple of the interval.
    pub fn is_due(&self, before: f64, interval: Option<f64>) -> bool {
        self.flow.timeline.is_due(&self.stepper, before, interval)
    }

    /// Gives a level that comes from the initial velocity its pressures and forces, at the cost of about a step.
    pub fn find_pressures(&mut self) -> Result<(), Failure> {
        self.stepper.complete_level().map_err(|error| self.blame(error))
    }

    /// What the instruments read at the newest level.
    pub fn measure(&mut self) -> Values {
        self.flow.quantities.measure(&self.stepper, &self.densities, &mut self.record.scales)
    }

    /// What its members have come to. `density` is the largest of those that they are judged with.
    pub fn finals(&self, history: &History, density: f64) -> Finals {
        let time = self.stepper.time();
        let circumstances =
            Circumstances { time, samples: &self.batch.samples, density, scales: &self.record.scales };
        self.flow.quantities.finals(history, circumstances)
    }
}
