//! What one member's history of one quantity comes to over a window.

use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

/// The names of the values of [`Signal::summary`].
pub(crate) const AVERAGES: [&str; 6] = ["mean", "rms", "min", "max", "amplitude", "frequency"];

/// A frequency needs about so many periods in the window, and this share of the signal's variance.
const FEWEST_PERIODS: f64 = 1.8;
const LEAST_SHARE: f64 = 0.2;
/// A signal repeats if it differs from itself a period later by this share of its variance. One that does not needs
/// more periods.
const MOST_MISMATCH: f64 = 0.2;
const FEWEST_IRREGULAR_PERIODS: f64 = 4.5;
const MOST_HARMONICS: u32 = 4;
/// The spectrum is sampled so many times as finely as the window resolves it.
const PADDING: usize = 4;
/// Extremes and integrals take so many points in each step.
const POINTS: usize = 8;
/// An oscillation has not settled if its amplitude in the two halves of the window differs by this share.
const DRIFT: f64 = 0.1;

/// Values at increasing times, of which at least the last lies after `from`.
pub(super) struct Signal<'a> {
    pub times: &'a [f64],
    pub values: &'a [f64],
    pub from: f64,
}

impl Signal<'_> {
    /// In one step: a parabola that bends as the steps on both sides do, and a straight line beside a jump.
    fn at(&self, step: usize, time: f64) -> f64 {
        let Self { times, values, .. } = self;
        let slope = |step: usize| (values[step + 1] - values[step]) / (times[step + 1] - times[step]);
        let bend = |step: usize| {
            (step + 2 < times.len())
                .then(|| (slope(step + 1) - slope(step)) / (times[step + 2] - times[step]))
        };
        let bend = match (step.checked_sub(1).and_then(bend), bend(step)) {
            (Some(before), Some(after)) if before * after > 0.0 => {
                before.signum() * (0.5 * (before + after)).abs().min(2.0 * before.abs().min(after.abs()))
            }
            (Some(only), None) | (None, Some(only))
                if only.abs() * (times[step + 1] - times[step]) < 0.5 * slope(step).abs() =>
            {
                only
            }
            _ => 0.0,
        };
        values[step] + (time - times[step]) * (slope(step) + bend * (time - times[step + 1]))
    }

    fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// Points from a time to another, with their weights in Simpson's rule.
    fn quadrature(&self, [from, to]: [f64; 2]) -> impl Iterator<Item = (f64, f64)> {
        (0..self.times.len() - 1).flat_map(move |step| {
            let (start, end) = (self.times[step].max(from), self.times[step + 1].min(to));
            (0..=POINTS).filter(move |_| end > start).map(move |point| {
                let factor = if point % POINTS == 0 { 1.0 } else { 2.0 + 2.0 * (point % 2) as f64 };
                let length = (end - start) / POINTS as f64;
                (self.at(step, start + point as f64 * length), factor * length / (3.0 * (to - from)))
            })
        })
    }

    fn extremes(&self, window: [f64; 2]) -> [f64; 2] {
        self.quadrature(window)
            .fold([f64::MAX, f64::MIN], |[low, high], (value, _)| [low.min(value), high.max(value)])
    }

    /// With whether an oscillation is still growing or fading. An amplitude up to `noise` has no frequency.
    pub fn summary(&self, noise: f64, planner: &mut FftPlanner<f64>) -> ([f64; 6], bool) {
        let (window, origin) = ([self.from, self.end()], self.values[self.values.len() - 1]);
        let mean =
            origin + self.quadrature(window).map(|(value, weight)| weight * (value - origin)).sum::<f64>();
        if !mean.is_finite() {
            return ([f64::NAN; 6], false);
        }
        let square: f64 = self.quadrature(window).map(|(value, weight)| weight * value * value).sum();
        let [min, max] = self.extremes(window);
        let periods = if max - min > 2.0 * noise { self.periods(planner) } else { 0.0 };
        let middle = (self.from + self.end()) / 2.0;
        let [early, late] = [[self.from, middle], [middle, self.end()]]
            .map(|half| self.extremes(half))
            .map(|[low, high]| high - low);
        let drifts = periods > 2.5 && (early - late).abs() > DRIFT * (max - min) && max - min > 1e4 * noise;
        ([mean, square.sqrt(), min, max, (max - min) / 2.0, periods / (self.end() - self.from)], drifts)
    }

    /// The periods of the oscillation in the window, or 0. A taper of sin⁴ keeps the mean, the trend and
    /// the harmonics from moving the peak, whose logarithm is then all but a parabola.
    fn periods(&self, planner: &mut FftPlanner<f64>) -> f64 {
        let count = (2 * self.times.len()).next_power_of_two().clamp(64, 1 << 18);
        let place = |index: usize| (index as f64 + 0.5) / count as f64;
        let taper =
            Vec::from_iter((0..count).map(|index| (std::f64::consts::PI * place(index)).sin().powi(4)));
        let mut samples = Vec::from_iter((0..count).map(|index| {
            let time = self.from + place(index) * (self.end() - self.from);
            self.at(self.times.partition_point(|&own| own <= time).clamp(1, self.times.len() - 1) - 1, time)
        }));
        for power in 0..2 {
            let shape = |index: usize| (place(index) - 0.5).powi(power);
            let sum = |of: &dyn Fn(usize) -> f64| {
                (0..count).map(|index| taper[index] * shape(index) * of(index)).sum::<f64>()
            };
            let factor = sum(&|index| samples[index]) / sum(&shape);
            samples.iter_mut().enumerate().for_each(|(index, sample)| *sample -= factor * shape(index));
        }
        let mut spectrum =
            Vec::from_iter(samples.iter().zip(&taper).map(|(sample, taper)| Complex::from(sample * taper)));
        spectrum.resize(PADDING * count, Complex::ZERO);
        planner.plan_fft_forward(spectrum.len()).process(&mut spectrum);
        let powers = Vec::from_iter(spectrum[..PADDING * count / 2].iter().map(Complex::norm_sqr));
        let peak = (1..powers.len() - 1).max_by(|&a, &b| powers[a].total_cmp(&powers[b])).unwrap_or(1);
        let [below, at, above] = [peak - 1, peak, peak + 1].map(|index| powers[index].ln());
        let periods = (peak as f64 + 0.5 * (below - above) / (below - 2.0 * at + above)) / PADDING as f64;
        let near: f64 =
            powers[peak.saturating_sub(2 * PADDING)..powers.len().min(peak + 2 * PADDING)].iter().sum();
        // A pulse has a peak too, though nothing in it repeats, and the peak of a train of them may be a harmonic.
        let mismatch = |periods: f64| {
            let pairs = samples.iter().zip(&samples[(count as f64 / periods).round() as usize..]);
            pairs.clone().map(|(a, b)| (a - b).powi(2)).sum::<f64>()
                / pairs.map(|(a, b)| a * a + b * b).sum::<f64>()
        };
        let fundamentals = (1..=MOST_HARMONICS).map(|harmonic| periods / f64::from(harmonic));
        let repeating =
            fundamentals.take_while(|&own| own >= FEWEST_PERIODS).find(|&own| mismatch(own) < MOST_MISMATCH);
        let irregular =
            || (periods >= FEWEST_IRREGULAR_PERIODS && mismatch(periods) < 0.8).then_some(periods);
        repeating
            .or_else(irregular)
            .filter(|_| near >= LEAST_SHARE * powers.iter().sum::<f64>())
            .unwrap_or(0.0)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn summary(function: impl Fn(f64) -> f64, steps: usize, end: f64) -> ([f64; 6], bool) {
        let times = Vec::from_iter(
            (0..=steps)
                .map(|step| step as f64 / steps as f64)
                .map(|share| end * (share + 0.1 * share * (1.0 - share))),
        );
        let values = Vec::from_iter(times.iter().map(|&time| function(time)));
        Signal { times: &times, values: &values, from: 0.3 }.summary(1e-9, &mut FftPlanner::new())
    }

    #[test]
    fn five_periods_give_the_frequency_whatever_the_phase_the_trend_and_the_harmonics() {
        for shift in 0..20 {
            let (frequency, phase) = (1.0 + 0.013 * f64::from(shift), 0.7 * f64::from(shift));
            let wave = |t: f64| {
                1e4 + 0.3 * t + (TAU * frequency * t + phase).sin() + 0.7 * (2.0 * TAU * frequency * t).cos()
            };
            let found = summary(wave, 110, 5.3).0[5];
            assert!((found / frequency - 1.0).abs() < 1e-3, "{found} for {frequency}");
        }
    }

    #[test]
    fn a_heartbeat_has_its_own_frequency_and_a_single_one_has_none() {
        let pulse = |t: f64, at: f64, width: f64| (-((t.fract() - at) / width).powi(2)).exp();
        let beat = |t: f64| pulse(t, 0.2, 0.08) + 0.9 * pulse(t, 0.6, 0.08);
        assert!((summary(beat, 400, 5.3).0[5] - 1.0).abs() < 2e-3);
        assert_eq!(summary(|t| beat(t - 0.3), 100, 1.3).0[5], 0.0);
    }

    #[test]
    fn a_sine_has_its_exact_averages() {
        let (found, drifts) = summary(|t| 3.0 + 2.0 * (TAU * t).sin(), 150, 5.3);
        let exact = [3.0, 11f64.sqrt(), 1.0, 5.0, 2.0, 1.0];
        assert!(
            !drifts && found.iter().zip(exact).all(|(found, exact)| (found - exact).abs() < 5e-4),
            "{found:?}"
        );
        assert!(summary(|t| (-0.2 * t).exp() * (TAU * t).sin(), 150, 5.3).1);
    }

    #[test]
    fn what_does_not_oscillate_has_no_frequency_and_no_overshoot() {
        let shapes: [fn(f64) -> f64; 4] =
            [|_| 1.0, |t| (-t).exp(), |t| f64::from(t > 2.0), |t| (-9.0 * (t - 2.5).powi(2)).exp()];
        for shape in shapes {
            let [_, _, min, max, _, frequency] = summary(shape, 100, 5.3).0;
            assert!(frequency == 0.0 && min > -1e-3 && max < 1.001, "{min} {max} {frequency}");
        }
    }
}
