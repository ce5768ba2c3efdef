//! Writes the quantities as a run goes: the members' rows, their statistics, and the steps that the averages need.

use eev_io::{CsvLog, Folder, IoError};

use super::output::Output;
use crate::Failure;
use crate::driver::{Observer, Run};
use crate::quantities::{History, Values};
use crate::results::names::Log;
use crate::results::tables;

pub(super) struct RowWriter<'a>(pub &'a Output<'a>);

impl Observer for RowWriter<'_> {
    fn at_start(&mut self, run: &mut Run<'_>) -> Result<(), Failure> {
        self.after_step(run, 0.0)
    }

    fn after_step(&mut self, run: &mut Run<'_>, before: f64) -> Result<(), Failure> {
        if run.flow.quantities.has_pressures() {
            run.find_pressures()?;
        }
        let measured = run.measure();
        let earlier = (before, std::mem::replace(&mut run.record.values, measured));
        let written = self.write_window(run, &earlier).and_then(|()| self.write_due_rows(run, earlier));
        run.flow.agree_on_write(written, run.stepper.time())
    }
}

impl RowWriter<'_> {
    /// The window begins with the last step before it.
    fn write_window(&self, run: &Run<'_>, (before, earlier): &(f64, Values)) -> Result<(), IoError> {
        let now = run.stepper.time();
        let quantities = &run.flow.quantities;
        if quantities.window.is_none_or(|from| now <= from) {
            return Ok(());
        }
        let write = |time: f64, measured: &Values| {
            self.0.append(Log::Window, |has_header| {
                let values = quantities.complete(measured.clone(), time, &run.batch.samples);
                tables::members(quantities, time, &values, has_header)
            })
        };
        if self.0.is_empty(Log::Window) {
            write(*before, earlier)?;
        }
        write(now, &run.record.values)
    }

    /// Those that the step from `before` has passed, unless every step has a row.
    fn due_times(&self, run: &Run<'_>, before: f64) -> Option<Vec<f64>> {
        let now = run.stepper.time();
        match self.0.merger.and_then(|merger| merger.times) {
            _ if now == 0.0 => None,
            Some(times) => {
                let [first, end] =
                    [before, now].map(|reached| times.partition_point(|&time| time <= reached));
                Some(times[first..end].to_vec())
            }
            None => Some(run.flow.timeline.multiples(&run.stepper, before, run.flow.output().rows_every?)),
        }
    }

    fn write_due_rows(&self, run: &mut Run<'_>, earlier: (f64, Values)) -> Result<(), IoError> {
        let now = run.stepper.time();
        let measured = run.record.values.clone();
        let Some(times) = self.due_times(run, earlier.0) else {
            run.record.recent.clear();
            return self.write_rows(run, now, measured);
        };
        let recent = &mut run.record.recent;
        recent.extend(recent.is_empty().then_some(earlier));
        recent.push((now, measured));
        recent.drain(..recent.len().saturating_sub(run.stepper.smooth_levels()));
        times.into_iter().try_for_each(|time| {
            let values = interpolated(&run.record.recent, time);
            self.write_rows(run, time, values)
        })
    }

    fn write_rows(&self, run: &mut Run<'_>, time: f64, measured: Values) -> Result<(), IoError> {
        let quantities = &run.flow.quantities;
        let values = quantities.complete(measured, time, &run.batch.samples);
        self.0.append(Log::Members, |has_header| tables::members(quantities, time, &values, has_header))?;
        self.write_statistics(run, time, &values, 0)
    }

    fn write_statistics(
        &self,
        run: &mut Run<'_>,
        time: f64,
        values: &Values,
        first: usize,
    ) -> Result<(), IoError> {
        if !self.0.keeps(Log::Statistics) {
            return Ok(());
        }
        let [statistics, sobol] = tables::statistics(self.0.study, &mut run.record, time, values, first);
        self.0.append(Log::Statistics, |_| statistics)?;
        self.0.append(Log::Sobol, |_| sobol)
    }

    /// Adds the statistics of the averages. They come after the last checkpoint, so a later `end` replaces them.
    pub fn write_finals(&self, run: &mut Run<'_>, values: &Values) -> Result<(), Failure> {
        let time = run.stepper.time();
        let first = run.flow.quantities.in_time;
        let written = self.write_statistics(run, time, values, first);
        run.flow.agree_on_write(written, time)
    }
}

/// What the finals need of a run that has ended, which may have begun in an earlier process.
pub(super) fn read_history(run: &Run<'_>, folder: &Folder) -> Result<History, Failure> {
    let quantities = &run.flow.quantities;
    let samples = &run.batch.samples;
    let mut history = History::default();
    if quantities.window.is_none() {
        let time = run.stepper.time();
        quantities.remember(
            &mut history,
            time,
            quantities.complete(run.record.values.clone(), time, samples),
        );
        return Ok(history);
    }
    let mut rows = CsvLog::rows(&folder.file(Log::Window.name()))?;
    while let Some((time, values)) = tables::read_members(&mut rows, samples.count())? {
        quantities.remember(&mut history, time, values);
    }
    Ok(history)
}

/// By the polynomial through the recent steps. Where a value was undefined at first, as a bulk value is at rest, the
/// later steps serve alone.
fn interpolated(recent: &[(f64, Values)], time: f64) -> Values {
    let weights_of = |steps: &[(f64, Values)]| {
        let weight = |(own, _): &(f64, Values)| {
            let others = steps.iter().map(|step| step.0).filter(|other| other != own);
            others.map(|other| (time - other) / (own - other)).product::<f64>()
        };
        Vec::from_iter(steps.iter().map(weight))
    };
    let weights = Vec::from_iter((0..recent.len()).map(|first| weights_of(&recent[first..])));
    let value = |column: usize, member: usize| {
        let values = recent.iter().map(|(_, values)| values[column][member]);
        let first = values.clone().position(|value| !value.is_nan()).unwrap_or(0);
        values.skip(first).zip(&weights[first]).fold(0.0, |sum, (value, weight)| sum + weight * value)
    };
    let of_column =
        |(column, own): (usize, &Vec<f64>)| (0..own.len()).map(|member| value(column, member)).collect();
    recent[0].1.iter().enumerate().map(of_column).collect()
}
