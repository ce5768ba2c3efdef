//! What the user wants to know first. The report and the terminal both open with it.

use eev_io::case::Sampling;
use eev_io::short_number;
use eev_stochastic::Moments;

use crate::budget::{Budget, Cause, Surrogate};
use crate::quantities::{AVERAGES, Kind, Origin, Values};
use crate::results::tables;
use crate::setup::Study;

#[derive(Clone, Debug)]
pub(crate) struct Answer {
    /// For each of the final columns.
    pub lines: Vec<Line>,
    /// The columns that matter, in the order to show them.
    pub headlines: Vec<usize>,
    pub budget: Option<Budget>,
    pub advice: String,
    has_units: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub name: String,
    pub unit: String,
    /// The mean and the standard deviation, with noise taken for 0.
    pub statistics: [f64; 2],
    /// The sum of their errors from the causes that were estimated, and whether that is all of them.
    errors: Option<([f64; 2], bool)>,
    /// The input that matters most: its source, its name, and its share of the variance.
    pub driver: Option<(usize, String, f64)>,
    pub size: f64,
}

impl Line {
    /// How many of the mean's first digits are those of an offset, such as a temperature has.
    pub fn offset_digits(&self) -> usize {
        (self.statistics[0].abs() / self.size).log10().round() as usize
    }
}

/// For random members: the share of the variance that a polynomial in each source explains, where that is no chance.
fn explained_shares(study: &Study) -> impl Fn(&[f64]) -> Vec<(usize, f64)> {
    let (inputs, count) = (&study.flow.inputs, study.flow.inputs.samples.count());
    let sources = if inputs.grid.is_some() { &[][..] } else { &inputs.sources };
    let fit = |columns: Vec<usize>| {
        Surrogate::new(&inputs.samples, &columns, (count / 3).min(1 + 2 * columns.len()))
    };
    let surrogates = Vec::from_iter(sources.iter().map(|source| fit(source.columns.clone().collect())));
    move |values| {
        let variance = Moments::new(values, &vec![(count as f64).recip(); count]).variance * count as f64
            / (count as f64 - 1.0);
        let share = |(source, surrogate): (usize, &Option<Surrogate>)| match surrogate {
            _ if surrogates.len() == 1 => Some((source, 1.0)),
            _ => Some((source, 1.0 - surrogate.as_ref()?.fit(values).1 / variance))
                .filter(|(_, share)| share * count as f64 > 4.0),
        };
        surrogates.iter().enumerate().filter_map(share).collect()
    }
}

impl Answer {
    pub fn new(study: &Study, values: &Values, sizes: &[f64], budget: Option<Budget>) -> Self {
        let (flow, explained) = (&study.flow, explained_shares(study));
        let columns = &flow.quantities.columns;
        let line = |index: usize| {
            let (values, size) = (&values[index], sizes[index]);
            let moments = Moments::new(values, flow.inputs.samples.weights());
            let signal = |value: f64| {
                if !moments.mean.is_finite() {
                    f64::NAN
                } else if value.abs() > flow.noise() * size {
                    value
                } else {
                    0.0
                }
            };
            let statistics = [moments.mean, moments.std()].map(signal);
            let shares = tables::sobol_indices(study, values, size)
                .into_iter()
                .map(|(source, index)| (source, index.total))
                .chain(explained(values));
            let driver = shares.filter(|_| statistics[1] > 0.0).max_by(|a, b| a.1.total_cmp(&b.1));
            let errors = budget.as_ref().and_then(|budget| {
                let causes = &budget.estimates[..if flow.model.has_independent_members() { 3 } else { 4 }];
                let known = causes.iter().filter_map(|own| own[index]);
                Some((
                    known.clone().reduce(|a, b| [a[0] + b[0], a[1] + b[1]])?,
                    known.count() == causes.len(),
                ))
            });
            let unit = columns[index].kind.unit(flow.units());
            let driver =
                driver.map(|(source, share)| (source, flow.inputs.sources[source].name.clone(), share));
            Line { name: columns[index].name.clone(), unit, statistics, errors, driver, size }
        };
        let lines = Vec::from_iter((0..columns.len()).map(line));
        // Averages are the answer where they are asked for, and so are the user's quantities before the built-in ones.
        let rank = |&index: &usize| match columns[index].origin {
            Origin::Late(_) => Some(0),
            Origin::Average(of, which) if of >= 2 || of == 0 && flow.quantities.in_time == 2 => {
                (AVERAGES[which] == "mean"
                    || ["amplitude", "frequency"].contains(&AVERAGES[which])
                        && lines[index].statistics[0] != 0.0)
                    .then_some(1)
            }
            Origin::Average(..) => None,
            Origin::Step => Some(if index < 2 { 3 } else { 2 }),
        };
        let mut headlines = Vec::from_iter((0..columns.len()).filter(|index| rank(index).is_some()));
        headlines.sort_by_key(rank);
        let first = headlines.first().and_then(rank).unwrap_or(0).max(1);
        let weighed = Vec::from_iter(
            headlines
                .iter()
                .copied()
                .filter(|index| rank(index) <= Some(first) && columns[*index].kind != Kind::Divergence),
        );
        let advice = budget.as_ref().map_or("To see how much of this is numerical error, add --errors; with --resume, the run is not repeated.".into(), |budget| advice(study, budget, &lines, &weighed));
        Self { lines, headlines, budget, advice, has_units: flow.units().system.is_some() }
    }

    /// With a header. Columns with nothing to say are left out.
    pub fn table(&self, moment: &str, columns: &[usize]) -> Vec<Vec<String>> {
        let row = |&column: &usize| {
            let Line { name, unit, statistics: [mean, std], errors, driver, .. } = &self.lines[column];
            let error = |which: usize| {
                errors.map_or("unknown".into(), |(errors, is_whole)| {
                    format!("{} {}", if is_whole { "±" } else { "≥" }, short_number(errors[which], 2))
                })
            };
            // Two digits of the spread tell how many of the mean are worth showing.
            let offset = self.lines[column].offset_digits();
            let digits = if *std > 0.0 {
                (((mean.abs() / std).log10().ceil() + 2.0) as usize).clamp(4 + offset, 9 + offset)
            } else {
                (4 + offset).max(6)
            };
            let driver = driver
                .as_ref()
                .map_or(String::new(), |(_, name, share)| format!("{name} ({:.0}%)", 100.0 * share));
            [
                name.clone(),
                short_number(*mean, digits),
                error(0),
                short_number(*std, 3),
                error(1),
                unit.clone(),
                driver,
            ]
        };
        let header =
            [moment, "mean", "its error", "std", "its error", "unit", "spread mostly from"].map(String::from);
        let (has_errors, has_drivers) =
            (self.budget.is_some(), columns.iter().any(|&column| self.lines[column].driver.is_some()));
        let is_shown = [true, true, has_errors, true, has_errors, self.has_units, has_drivers];
        let shown = |cells: [String; 7]| {
            cells.into_iter().zip(is_shown).filter(|(_, is_shown)| *is_shown).map(|(cell, _)| cell).collect()
        };
        std::iter::once(header).chain(columns.iter().map(row)).map(shown).collect()
    }
}

/// Errors count as shares of their kind's size, and those of a spread as shares of that spread unless it is slight.
fn advice(study: &Study, budget: &Budget, lines: &[Line], columns: &[usize]) -> String {
    let share = |cause: Cause, &column: &usize| {
        let (Line { statistics: [_, std], size, .. }, [of_mean, of_std]) =
            (&lines[column], budget.estimates[cause as usize][column]?);
        Some((of_mean / size).max(of_std / std.max(0.01 * size))).filter(|share| share.is_finite())
    };
    let worst = |cause: Cause| {
        Some((cause, columns.iter().filter_map(|column| share(cause, column)).reduce(f64::max)?))
    };
    let timeline = study.flow.timeline;
    let sampling = &study.flow.inputs.sampling;
    let lacks_time = timeline.has_time()
        && columns.iter().all(|&column| budget.estimates[Cause::Time as usize][column].is_none());
    let change = match Cause::ALL.into_iter().filter_map(worst).max_by(|a, b| a.1.total_cmp(&b.1)) {
        _ if lacks_time => {
            "The results do not settle as the time step shrinks: try a shorter step, or take `averages` if the flow oscillates."
        }
        None => "No error could be estimated.",
        Some((_, share)) if share <= study.flow.noise() => "All estimated errors are negligible.",
        Some((Cause::Time, _)) => timeline.advise_shorter_steps(),
        Some((Cause::Mesh, _)) => "A finer mesh would improve the answer most.",
        Some((Cause::Sampling, _)) if matches!(sampling, Some(Sampling::SparseGrid { .. })) => {
            "More members would improve the answer most: raise the grid's `level`."
        }
        Some((Cause::Sampling, _)) => "More members would improve the answer most.",
        Some((Cause::Model, _)) => {
            "Leaving out the eddy viscosity would improve the answer most: use `model: NavierStokes`."
        }
    };
    change.into()
}
