//! Steps that choose themselves: one for the whole ensemble, set by the member with the largest relative error.
//!
//! The length changes seldom and in large strides, so that factors serve for many steps and BDF3 stays stable.

mod error;
mod lookahead;

use lookahead::Lookahead;

use crate::ensemble::Ensemble;
use crate::schedule::Stage;
use crate::scheme::Bdf;
use crate::setting::Setting;
use crate::{Adaptive, StepError};

/// The errors of many steps add up, so each may have only this share of the tolerance.
const SHARE: f64 = 0.01;
/// A new length aims at this share of what is allowed. Beyond the second share the length shrinks.
const AIM: [f64; 2] = [0.4, 0.8];
/// A length grows by at least the first factor or not at all, and by at most the second.
const GROWTH: [f64; 2] = [1.25, 3.0];
/// A matrix serves steps that differ from its own by up to this factor.
const MATRIX_RANGE: f64 = 1.15;
/// No step is shorter than this share of the run. One that fails even so has crossed a jump of the data.
const SHORTEST: f64 = 1e-7;
/// After so many such steps with no longer one between them, it is no jump.
const MOST_JUMPS: usize = 8;

pub(crate) struct Control {
    adaptive: Adaptive,
    order: usize,
    lookahead: Lookahead,
    state: State,
}

/// All that later steps depend on.
#[derive(Default)]
struct State {
    /// The length of the next step, and that for which the matrix is made.
    length: f64,
    matrix_length: f64,
    /// The largest root-mean-square speed of any member so far.
    peak: f64,
    /// The steps since the length last changed.
    held: usize,
    /// The levels since the start or the last jump. No formula reaches further back.
    usable: usize,
    jumps: usize,
    /// Those of the levels, newest first.
    times: Vec<f64>,
    /// The largest size of each scalar so far.
    scalar_peaks: Vec<f64>,
}

impl Control {
    pub fn new(setting: &Setting, adaptive: Adaptive) -> Self {
        let Setting { space, options, viscosity, .. } = setting;
        // The first two steps have no estimate, so they are far shorter than anything that a cell can resolve.
        let cell = setting.smallest_cell();
        let most_viscous = viscosity.lowest_mean.value.max(viscosity.mean[0]) + viscosity.farthest.value;
        let most_viscous = most_viscous.max(setting.speeds().diffusivity());
        let natural =
            (adaptive.end / 100.0).min(cell / setting.speeds().given()).min(cell * cell / most_viscous);
        let length = (adaptive.tolerance.sqrt() * natural).max(SHORTEST * adaptive.end);
        let length = adaptive.first_step.map_or(length, |first| first.min(length));
        let state = State {
            length,
            times: vec![0.0],
            scalar_peaks: vec![0.0; space.scalars().len()],
            ..State::default()
        };
        Self { adaptive, order: options.scheme.order(), lookahead: Lookahead::new(setting, adaptive), state }
    }

    pub fn time(&self) -> f64 {
        self.state.times[0]
    }

    /// That of the next attempt.
    pub fn length(&self) -> f64 {
        self.state.length
    }

    /// The levels that a polynomial in time may pass through.
    pub fn smooth_levels(&self) -> usize {
        self.state.usable.max(1)
    }

    /// The next attempt, which does not pass `limit`.
    pub fn propose(&mut self, limit: f64) -> Stage {
        let (now, state) = (self.time(), &mut self.state);
        let safe = self.lookahead.shorten(now, state.length);
        if safe < state.length {
            (state.length, state.held) = (safe, 0);
        }
        // The last few steps before a limit are equal, so that none is tiny.
        let left = ((limit - now) / state.length - 1e-6).ceil();
        let length = if left <= 8.0 { (limit - now) / left.max(1.0) } else { state.length };
        let time = if left <= 1.0 { limit } else { now + length };
        if !(MATRIX_RANGE.recip()..MATRIX_RANGE).contains(&(length / state.matrix_length)) {
            state.matrix_length = length;
        }
        let past: Vec<f64> =
            state.times[..state.usable.max(1)].iter().map(|earlier| time - earlier).collect();
        let order = (past.len() - 1).max(1);
        Stage {
            bdf: Bdf::through(&past[..order]),
            matrix_mass: Bdf::uniform(order, state.matrix_length).mass,
            replaces: None,
            time,
            is_starting: past.len() < 2,
            checks_matrix: state.times.len() == 1,
            is_half: false,
            past,
        }
    }

    /// Tells whether the stage that has given the ensemble its newest level is accepted, and sets the next length.
    pub fn judge(
        &mut self,
        setting: &Setting,
        stage: &Stage,
        ensemble: &Ensemble,
    ) -> Result<bool, StepError> {
        let sizes = error::of_flow(setting, stage, ensemble);
        let scalars = Vec::from_iter(
            (0..self.state.scalar_peaks.len()).map(|own| error::of_scalar(setting, stage, ensemble, own)),
        );
        let (state, allowed) = (&mut self.state, SHARE * self.adaptive.tolerance);
        let (length, shortest) = (stage.past[0], SHORTEST * self.adaptive.end);
        let least = self.lookahead.least_speed(state.peak, allowed);
        let share = |error: f64, size: f64| if error == 0.0 { 0.0 } else { error / (allowed * size) };
        let mut error =
            sizes.iter().map(|&[error, speed]| share(error, speed.max(least))).fold(0.0, f64::max);
        for (scalar, members) in scalars.iter().enumerate() {
            let least = |mean: f64| {
                self.lookahead.least_size(scalar, state.scalar_peaks[scalar], mean.abs() / allowed)
            };
            error = members
                .iter()
                .map(|&[own, size, mean]| share(own, size.max(least(mean))))
                .fold(error, f64::max);
        }
        let ideal = length * (AIM[0] / error).powf(((stage.bdf.history.len() + 1) as f64).recip());

        if error > 1.0 && length > 1.5 * shortest {
            (state.length, state.held) = (ideal.max(length / 10.0).max(shortest), 0);
            return Ok(false);
        }
        (state.held, state.usable) = (state.held + 1, (state.usable + 1).min(self.order + 1));
        if error > 1.0 {
            (state.held, state.usable, state.jumps) = (0, 1, state.jumps + 1);
        } else if error > AIM[1] {
            (state.length, state.held) = (ideal.max(shortest), 0);
        } else if state.held > self.order && !stage.is_starting && ideal > GROWTH[0] * state.length {
            (state.length, state.held, state.jumps) = (ideal.min(GROWTH[1] * length).max(state.length), 0, 0);
        }
        state.peak = sizes.iter().map(|[_, speed]| *speed).fold(state.peak, f64::max);
        for (peak, members) in state.scalar_peaks.iter_mut().zip(&scalars) {
            *peak = members.iter().map(|[_, size, _]| *size).fold(*peak, f64::max);
        }
        state.times.insert(0, stage.time);
        state.times.truncate(self.order + 1);
        if state.jumps > MOST_JUMPS {
            return Err(StepError::Tolerance { time: stage.time, step: length });
        }
        Ok(true)
    }

    /// Checkpoints hold these numbers, so their order must stay.
    pub fn save(&self) -> Vec<f64> {
        let State { length, matrix_length, peak, held, usable, jumps, ref times, ref scalar_peaks } =
            self.state;
        [&[length, matrix_length, peak, held as f64, usable as f64, jumps as f64], &times[..], scalar_peaks]
            .concat()
    }

    /// Returns what follows its own numbers.
    pub fn restore<'a>(&mut self, saved: &'a [f64], levels: usize) -> Result<&'a [f64], StepError> {
        match saved.split_at_checked(6 + levels + self.state.scalar_peaks.len()) {
            Some((&[length, matrix_length, peak, held, usable, jumps, ref lists @ ..], rest))
                if usable <= levels as f64 =>
            {
                let [held, usable, jumps] = [held, usable, jumps].map(|count| count as usize);
                let (times, scalar_peaks) = (lists[..levels].into(), lists[levels..].into());
                self.state = State { length, matrix_length, peak, held, usable, jumps, times, scalar_peaks };
                Ok(rest)
            }
            _ => Err(StepError::Invalid("the saved state has no times for its levels".into())),
        }
    }
}
