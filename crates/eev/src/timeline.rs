//! The times that a run passes through: how long its steps are, where they land, and when it ends.

use eev_stepper::{Adaptive, Feature, Options, Scheme, Stepper};

/// A time that misses a multiple of an interval by less than this share of its step has reached it.
const ROUNDING: f64 = 1e-6;
/// So many steps stand in for adaptive ones in the checks before the run.
const NOMINAL_STEPS: usize = 100;
/// A tolerance that is so many times as loose about doubles the steps' length.
const LOOSER: f64 = 8.0;

#[derive(Clone, Copy)]
pub(crate) enum Timeline {
    /// One step, whose result alone counts.
    Steady,
    Fixed {
        scheme: Scheme,
        step: f64,
        steps: usize,
    },
    Adaptive {
        scheme: Scheme,
        aim: Adaptive,
        /// The steps land on the multiples of this.
        stops_every: Option<f64>,
    },
}

/// How many whole intervals lie before a time that a step of about this length has reached.
fn passed(time: f64, step: f64, interval: f64) -> f64 {
    ((time + ROUNDING * step) / interval).floor()
}

impl Timeline {
    /// Makes the stepper follow it.
    pub fn configure(self, options: &mut Options) {
        (options.scheme, options.step, options.adaptive) = match self {
            Self::Steady => (Scheme::Steady, 1.0, None),
            Self::Fixed { scheme, step, .. } => (scheme, step, None),
            Self::Adaptive { scheme, aim, .. } => (scheme, aim.end / NOMINAL_STEPS as f64, Some(aim)),
        };
    }

    /// What it needs of the model.
    pub fn feature(self) -> Option<Feature> {
        match self {
            Self::Steady => Some(Feature::SteadyFlow),
            Self::Fixed { .. } => None,
            Self::Adaptive { .. } => Some(Feature::AdaptiveSteps),
        }
    }

    /// Whether time passes. If not, the initial velocity is only a guess, and there is no history to show.
    pub fn has_time(self) -> bool {
        !matches!(self, Self::Steady)
    }

    /// A stepper's time, if it means anything.
    pub fn moment(self, time: f64) -> Option<f64> {
        self.has_time().then_some(time)
    }

    pub fn end(self) -> f64 {
        match self {
            Self::Steady => 0.0,
            Self::Fixed { step, steps, .. } => Options::multiple(steps as f64, step),
            Self::Adaptive { aim, .. } => aim.end,
        }
    }

    /// The number of steps, if that is known before the run.
    pub fn known_steps(self) -> Option<usize> {
        match self {
            Self::Steady => Some(1),
            Self::Fixed { steps, .. } => Some(steps),
            Self::Adaptive { .. } => None,
        }
    }

    pub fn nominal_steps(self) -> usize {
        self.known_steps().unwrap_or(NOMINAL_STEPS)
    }

    /// The share of a quantity's size that the search for a steady flow may leave as a spread.
    pub fn noise(self) -> f64 {
        match self {
            Self::Steady => 1e-6,
            Self::Fixed { .. } | Self::Adaptive { .. } => 0.0,
        }
    }

    /// The same span in so many equal steps.
    pub fn in_steps(self, steps: usize) -> Self {
        match self {
            Self::Steady => self,
            Self::Fixed { scheme, .. } | Self::Adaptive { scheme, .. } => {
                Self::Fixed { scheme, step: self.end() / steps as f64, steps }
            }
        }
    }

    /// With steps about so many times as long, and the factor by which that should multiply the error.
    pub fn stretched(self, stretch: f64) -> (Self, f64) {
        match self {
            Self::Steady => (self, 1.0),
            Self::Fixed { scheme, steps, .. } => {
                let count = (steps as f64 / stretch).ceil();
                (self.in_steps(count as usize), (steps as f64 / count).powf(scheme.order() as f64))
            }
            Self::Adaptive { scheme, mut aim, stops_every } => {
                let order = scheme.order() as f64;
                let looser = LOOSER.powf(stretch.log2());
                aim.tolerance *= looser;
                // Close stops would else keep the steps as they were, and so hide their error.
                let stops_every = stops_every.map(|every| stretch * every);
                (Self::Adaptive { scheme, aim, stops_every }, looser.powf(order / (order + 1.0)))
            }
        }
    }

    /// The time of a stored run, if that lies past the end. Older checkpoints of fixed steps hold only their number.
    pub fn overrun(self, steps_taken: usize, time: f64) -> Option<f64> {
        match self {
            Self::Steady => (steps_taken > 1).then_some(0.0),
            Self::Fixed { step, steps, .. } => {
                (steps_taken > steps).then(|| Options::multiple(steps_taken as f64, step))
            }
            Self::Adaptive { aim, .. } => (time > aim.end).then_some(time),
        }
    }

    pub fn has_ended(self, stepper: &Stepper) -> bool {
        match self {
            Self::Steady => stepper.progress().steps > 0,
            Self::Fixed { steps, .. } => stepper.progress().steps >= steps,
            Self::Adaptive { aim, .. } => stepper.time() >= aim.end,
        }
    }

    pub fn may_end_next(self, stepper: &Stepper) -> bool {
        !matches!(self, Self::Fixed { steps, .. } if stepper.progress().steps + 1 < steps)
    }

    /// The time on which an adaptive step must land, at the latest.
    pub fn next_stop(self, now: f64) -> f64 {
        let Self::Adaptive { aim: Adaptive { end, .. }, stops_every: Some(every), .. } = self else {
            return f64::INFINITY;
        };
        let next = Options::multiple(passed(now, self.scale(), every) + 1.0, every);
        if next < end - ROUNDING * every { next } else { end }
    }

    /// The length against which rounding is told from a step.
    fn scale(self) -> f64 {
        match self {
            Self::Steady => 1.0,
            Self::Fixed { step, .. } => step,
            Self::Adaptive { aim, .. } => ROUNDING * aim.end,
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
