//! The rows of the CSV files about the quantities.

use eev_io::{IoError, Rows};
use eev_stochastic::{Moments, SobolIndex, quantiles};

use super::Record;
use crate::inputs::Inputs;
use crate::quantities::{AVERAGES, Origin, Quantities, Values};
use crate::setup::Study;

/// Those of `members.csv` at one time.
pub(crate) fn members(quantities: &Quantities, time: f64, values: &[Vec<f64>], has_header: bool) -> Rows {
    let mut rows = Rows::default();
    if has_header {
        let names = quantities.columns[..quantities.in_time].iter().map(|column| column.name.as_str());
        rows.header(["time", "member"].into_iter().chain(names));
    }
    for member in 0..values[0].len() {
        rows.numbers([time, member as f64]).numbers(values.iter().map(|values| values[member])).end();
    }
    rows
}

/// Reads them back, as the time and the values, unless there are no more.
pub(crate) fn read_members(
    rows: &mut impl Iterator<Item = Result<Vec<f64>, IoError>>,
    members: usize,
) -> Result<Option<(f64, Values)>, IoError> {
    let rows = rows.take(members).collect::<Result<Vec<_>, _>>()?;
    let Some(first) = rows.first().filter(|_| rows.len() == members) else { return Ok(None) };
    Ok(Some((
        first[0],
        (2..first.len()).map(|column| rows.iter().map(|row| row[column]).collect()).collect(),
    )))
}

/// Whether values differ by more than noise, beside the size of their kind.
pub(crate) fn varies(study: &Study, values: &[f64], size: f64) -> bool {
    let [min, max] = quantiles(values, [0.0, 1.0]);
    max - min > study.flow.noise() * size
}

/// Each source with its indices, for a sparse grid.
pub(crate) fn sobol_indices(study: &Study, values: &[f64], size: f64) -> Vec<(usize, SobolIndex)> {
    let inputs = &study.flow.inputs;
    let Some((grid, sources)) = &inputs.grid else { return Vec::new() };
    let indices = varies(study, values, size).then(|| grid.sobol_indices(values, sources));
    inputs
        .grid_sources()
        .into_iter()
        .map(|source| (source, indices.as_ref().map_or(SobolIndex::default(), |all| all[source])))
        .collect()
}

/// Those of `statistics.csv` and `sobol.csv` at one time, for the columns from `first` on.
pub(crate) fn statistics(
    study: &Study,
    record: &mut Record,
    time: f64,
    values: &[Vec<f64>],
    first: usize,
) -> [Rows; 2] {
    let (inputs, quantities) = (&study.flow.inputs, &study.flow.quantities);
    let [mut statistics, mut sobol]: [Rows; 2] = Default::default();
    if time == 0.0 && first == 0 {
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
    let sizes = study.sizes(values, &record.scales, time);
    for ((column, values), size) in quantities.columns.iter().zip(values).zip(sizes).skip(first) {
        let (name, moments, noise) =
            (&column.name, Moments::new(values, inputs.samples.weights()), study.flow.noise() * size);
        let [min, max, low, median, high] = quantiles(values, [0.0, 1.0, 0.05, 0.5, 0.95]);
        if moments.variance < -noise * noise {
            record.note_negative_variance(name, time);
        }
        if min >= 0.0 && moments.mean < -noise {
            record.negative_means.entry(name.clone()).or_insert(time);
        }
        // What is not defined for one member is not for the ensemble.
        let defined = |value: f64| if moments.mean.is_finite() { value } else { f64::NAN };
        statistics
            .numbers([time])
            .name(name)
            .numbers([moments.mean, moments.std(), moments.variance, min, max].map(defined));
        if inputs.is_random {
            statistics.numbers([moments.standard_error(values.len()), low, median, high].map(defined));
        }
        statistics.end();
        for (source, index) in sobol_indices(study, values, size) {
            sobol
                .numbers([time])
                .name(name)
                .name(&inputs.sources[source].name)
                .numbers([index.first, index.total].map(defined))
                .end();
        }
    }
    [statistics, sobol]
}

/// `final.csv`. An input that has a quantity's name gets `.input` after it.
pub(crate) fn finals(inputs: &Inputs, quantities: &Quantities, values: &[Vec<f64>]) -> Rows {
    let (mut rows, names) =
        (Rows::default(), Vec::from_iter(quantities.columns.iter().map(|column| column.name.clone())));
    let variables = inputs
        .columns
        .iter()
        .map(|name| if names.contains(name) { format!("{name}.input") } else { name.clone() });
    rows.header(
        ["member", "weight"].map(String::from).into_iter().chain(variables).chain(names.iter().cloned()),
    );
    for (member, (point, &weight)) in inputs.samples.points().zip(inputs.samples.weights()).enumerate() {
        rows.numbers([member as f64, weight])
            .numbers(point.iter().copied())
            .numbers(values.iter().map(|values| values[member]))
            .end();
    }
    rows
}

/// `averages.csv`.
pub(crate) fn averages(quantities: &Quantities, values: &[Vec<f64>]) -> Rows {
    let mut rows = Rows::default();
    rows.header(["member", "quantity"].into_iter().chain(AVERAGES));
    for member in 0..values[0].len() {
        for (first, column) in quantities.columns.iter().enumerate() {
            if let Origin::Average(of, 0) = column.origin {
                let averages = values[first..first + AVERAGES.len()].iter().map(|values| values[member]);
                rows.numbers([member as f64]).name(&quantities.columns[of].name).numbers(averages).end();
            }
        }
    }
    rows
}
