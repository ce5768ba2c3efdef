//! The rows of `members.csv`, `statistics.csv` and `sobol.csv`.

use eev_io::Rows;
use eev_stepper::Model;
use eev_stochastic::{Moments, quantiles};

use super::Run;
use super::timeline::{multiple, passed};
use crate::Error;
use crate::setup::Inputs;

impl Inputs {
    /// The sources that have a Sobol index, ascending.
    pub(super) fn grid_sources(&self) -> Vec<usize> {
        let mut sources = self.grid.as_ref().map_or(Vec::new(), |(_, sources)| sources.clone());
        sources.dedup();
        sources
    }
}

impl Run<'_> {
    /// Writes the rows that the step from the time `before` has made due.
    pub(super) fn write_tables(&mut self, before: f64) -> Result<(), Error> {
        let (values, now) = (self.study.quantities.measure(&self.stepper), self.stepper.time());
        let earlier = std::mem::replace(&mut self.record.values, values.clone());
        let Some(every) = self.study.file.case.output.rows_every.filter(|_| now > 0.0) else {
            self.record.recent.clear();
            let written = self.append(now, &values);
            return self.agree(written);
        };
        let recent = &mut self.record.recent;
        recent.extend(recent.is_empty().then_some((before, earlier)));
        recent.push((now, values));
        recent.drain(..recent.len().saturating_sub(self.stepper.smooth_levels()));

        let [first, last] = [before, now].map(|time| passed(time, self.timeline.scale(), every) as usize);
        let mut times: Vec<f64> =
            (first + 1..=last).map(|count| multiple(count as f64, every).min(now)).collect();
        if self.timeline.has_ended(&self.stepper) {
            times.pop_if(|last| now - *last < 1e-6 * self.timeline.scale());
            times.push(now);
        }
        let written = times.into_iter().try_for_each(|time| self.append(time, &self.interpolated(time)));
        self.agree(written)
    }

    /// By the polynomial through the recent steps. Pressures and forces leave out the levels that have none.
    fn interpolated(&self, time: f64) -> Vec<Vec<f64>> {
        let (recent, options) = (&self.record.recent, self.stepper.plan().options());
        let of_quantity = |(quantity, &needs_solve): (usize, &bool)| {
            let unknown =
                |step: &&(f64, _)| needs_solve && step.0 <= options.time(options.given_levels() - 1);
            let known = &recent[recent.iter().take_while(unknown).count().min(recent.len() - 1)..];
            let mut sums = vec![0.0; known[0].1[quantity].len()];
            for (own, values) in known {
                let others = known.iter().map(|step| step.0).filter(|other| other != own);
                let weight: f64 = others.map(|other| (time - other) / (own - other)).product();
                sums.iter_mut().zip(&values[quantity]).for_each(|(sum, value)| *sum += weight * value);
            }
            sums
        };
        self.study.quantities.needs_solve.iter().enumerate().map(of_quantity).collect()
    }

    /// The share of a quantity's size that rounding, or the iteration's tolerance, may leave as a spread.
    pub(super) fn noise(&self) -> f64 {
        match self.stepper.plan().options().model {
            _ if self.timeline.is_steady() => 1e-6,
            Model::NavierStokes => 1e-8,
            _ => 1e-10,
        }
    }

    fn append(&mut self, time: f64, values: &[Vec<f64>]) -> Result<(), Error> {
        let rows = if self.files.is_some() { self.rows(time, values) } else { Default::default() };
        let logs = self.files.iter_mut().flat_map(|files| &mut files.logs);
        logs.zip(&rows).try_for_each(|(log, rows)| log.append(rows)).map_err(|error| self.cannot_write(error))
    }

    fn rows(&mut self, time: f64, values: &[Vec<f64>]) -> [Rows; 3] {
        let (inputs, names) = (&self.study.inputs, &self.study.quantities.names);
        let [mut members, mut statistics, mut sobol]: [Rows; 3] = Default::default();
        if time == 0.0 {
            members.header(["time", "member"].into_iter().chain(names.iter().map(String::as_str)));
            let columns = [
                "time",
                "quantity",
                "mean",
                "std",
                "variance",
                "min",
                "max",
                "standard_error",
                "q05",
                "q50",
                "q95",
            ];
            statistics.header(&columns[..if inputs.is_random { 11 } else { 7 }]);
            sobol.header(["time", "quantity", "variable", "first", "total"]);
        }
        for member in 0..inputs.samples.count() {
            members.numbers([time, member as f64]).numbers(values.iter().map(|values| values[member])).end();
        }
        let (sizes, noise) = (self.study.quantities.sizes(&self.stepper, values), self.noise());
        for ((name, values), size) in names.iter().zip(values).zip(sizes) {
            let moments = Moments::new(values, inputs.samples.weights());
            let [min, max, low, median, high] = quantiles(values, [0.0, 1.0, 0.05, 0.5, 0.95]);
            if moments.variance < -(noise * size).powi(2) {
                self.record.note_negative_variance(name, time);
            }
            statistics.numbers([time]).name(name).numbers([
                moments.mean,
                moments.std(),
                moments.variance,
                min,
                max,
            ]);
            if inputs.is_random {
                statistics.numbers([moments.standard_error(values.len()), low, median, high]);
            }
            statistics.end();
            if let Some((grid, sources)) = &inputs.grid {
                let varies = max - min > noise * size;
                let indices = grid.sobol_indices(values, sources);
                for source in inputs.grid_sources() {
                    let index = indices[source];
                    sobol
                        .numbers([time])
                        .name(name)
                        .name(&inputs.sources[source].name)
                        .numbers(if varies { [index.first, index.total] } else { [0.0; 2] })
                        .end();
                }
            }
        }
        [members, statistics, sobol]
    }
}
