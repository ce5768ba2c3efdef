//! When a run writes its rows, its fields and its checkpoints, and when it ends.

use eev_stepper::{Options, Scheme, Stepper};

use super::Flow;

/// A time that misses a multiple of an interval by less than this share of its step has reached it.
const ROUNDING: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(crate) enum Timeline {
    /// One step, whose result alone is written.
    Steady,
    Fixed {
        step: f64,
        steps: usize,
    },
    Adaptive {
        end: f64,
        fields_every: Option<f64>,
    },
}

/// How many whole intervals lie before a time that a step of about this length has reached.
fn passed(time: f64, step: f64, interval: f64) -> f64 {
    ((time + ROUNDING * step) / interval).floor()
}

impl Timeline {
    pub fn new(flow: &Flow) -> Self {
        match &flow.options {
            options if options.scheme == Scheme::Steady => Self::Steady,
            options if options.adaptive.is_none() => Self::Fixed { step: options.step, steps: flow.steps },
            _ => Self::Adaptive { end: flow.end(), fields_every: flow.file.case.output.fields_every },
        }
    }

    pub fn is_steady(self) -> bool {
        matches!(self, Self::Steady)
    }

    pub fn has_ended(self, stepper: &Stepper) -> bool {
        match self {
            Self::Steady => stepper.progress().steps > 0,
            Self::Fixed { steps, .. } => stepper.progress().steps >= steps,
            Self::Adaptive { end, .. } => stepper.time() >= end,
        }
    }

    pub fn may_end_next(self, stepper: &Stepper) -> bool {
        !matches!(self, Self::Fixed { steps, .. } if stepper.progress().steps + 1 < steps)
    }

    /// The time on which a step that chooses itself must land, at the latest.
    pub fn next_stop(self, now: f64) -> f64 {
        let Self::Adaptive { end, fields_every: Some(every) } = self else { return f64::INFINITY };
        let next = Options::multiple(passed(now, self.scale(), every) + 1.0, every);
        if next < end - ROUNDING * every { next } else { end }
    }

    /// The length against which rounding is told from a step.
    fn scale(self) -> f64 {
        match self {
            Self::Steady => 1.0,
            Self::Fixed { step, .. } => step,
            Self::Adaptive { end, .. } => ROUNDING * end,
        }
    }

    /// The multiples of an interval that the step from `before` has passed, and the end if it has reached that.
    pub fn multiples(self, stepper: &Stepper, before: f64, interval: f64) -> Vec<f64> {
        let now = stepper.time();
        let [first, last] = [before, now].map(|time| passed(time, self.scale(), interval) as usize);
        let mut times = Vec::from_iter(
            (first + 1..=last).map(|count| Options::multiple(count as f64, interval).min(now)),
        );
        if self.has_ended(stepper) {
            times.pop_if(|last| now - *last < ROUNDING * self.scale());
            times.push(now);
        }
        times
    }

    /// Whether the step from `before` is the last, or the first at or after a multiple of the interval.
    pub fn is_due(self, stepper: &Stepper, before: f64, interval: Option<f64>) -> bool {
        let passes = |interval: f64| {
            passed(stepper.time(), self.scale(), interval) > passed(before, self.scale(), interval)
        };
        self.has_ended(stepper)
            || interval.is_some_and(|interval| stepper.progress().steps == 0 || passes(interval))
    }
}
