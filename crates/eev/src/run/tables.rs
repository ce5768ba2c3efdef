//! One step's rows of `members.csv`, `statistics.csv` and `sobol.csv`.

use eev_io::Rows;
use eev_stochastic::{Moments, quantiles};

use super::Run;
use crate::Error;
use crate::setup::Inputs;

/// A variance that is negative by less than this share of the squared values is only rounding.
pub(super) const ROUNDING: f64 = 1e-24;

impl Inputs {
    /// The sources that have a Sobol index, ascending.
    pub(super) fn grid_sources(&self) -> Vec<usize> {
        let mut sources = self.grid.as_ref().map_or(Vec::new(), |(_, sources)| sources.clone());
        sources.dedup();
        sources
    }
}

impl Run<'_> {
    pub(super) fn write_tables(&mut self) -> Result<(), Error> {
        let values = self.study.quantities.measure(&self.stepper);
        let rows = if self.files.is_some() { self.rows(&values) } else { Default::default() };
        self.record.values = values;
        let logs = self.files.iter_mut().flat_map(|files| &mut files.logs);
        let written = logs.zip(&rows).try_for_each(|(log, rows)| log.append(rows));
        self.agree(written.map_err(|error| self.cannot_write(error)))
    }

    fn rows(&mut self, values: &[Vec<f64>]) -> [Rows; 3] {
        let (inputs, names, time) = (&self.study.inputs, &self.study.quantities.names, self.stepper.time());
        let [mut members, mut statistics, mut sobol]: [Rows; 3] = Default::default();
        if self.step() == 0 || self.is_steady() {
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
        for (name, values) in names.iter().zip(values) {
            let moments = Moments::new(values, inputs.samples.weights());
            let [min, max, low, median, high] = quantiles(values, [0.0, 1.0, 0.05, 0.5, 0.95]);
            if moments.variance < -ROUNDING * (min * min + max * max) {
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
                let indices = grid.sobol_indices(values, sources);
                for source in inputs.grid_sources() {
                    let index = indices[source];
                    sobol
                        .numbers([time])
                        .name(name)
                        .name(&inputs.sources[source].name)
                        .numbers([index.first, index.total])
                        .end();
                }
            }
        }
        [members, statistics, sobol]
    }
}
