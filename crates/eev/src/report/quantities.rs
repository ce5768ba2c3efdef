//! Each quantity by itself: its history, its distribution, its cause, and how its statistics converge.

use eev_figure::{Plot, Style};
use eev_io::{CsvLog, IoError};
use eev_stochastic::{Moments, Samples};

use super::inputs::histogram;
use super::sheet::{Sheet, plot, with_unit};
use crate::budget::{Surrogate, lower_grids};
use crate::quantities::Kind;
use crate::results::names::Log;
use crate::results::tables;

/// More curves than this make a plot of Sobol indices unreadable, so it keeps the largest.
const MOST_CURVES: usize = 7;
/// So many quantities get the pictures of their distributions.
const MOST_PORTRAITS: usize = 12;
/// The points at which a polynomial stands in for a rule with negative weights.
const DRAWS: usize = 4096;

impl Sheet<'_> {
    /// The rows of a log that belong to one quantity's `part` of `parts`.
    fn series<'a>(
        &self,
        rows: &'a [Vec<f64>],
        quantity: usize,
        [part, parts]: [usize; 2],
    ) -> impl DoubleEndedIterator<Item = &'a Vec<f64>> + Clone + use<'a> {
        let quantities = &self.study.flow.quantities;
        let in_time =
            &rows[..rows.len().saturating_sub((quantities.columns.len() - quantities.in_time) * parts)];
        in_time.chunks_exact(quantities.in_time * parts).map(move |step| &step[quantity * parts + part])
    }

    fn axis(&self, column: usize) -> String {
        with_unit(&self.answer.lines[column].name, &self.answer.lines[column].unit)
    }

    pub fn quantities(&mut self) -> Result<(), IoError> {
        let (flow, answer) = (&self.study.flow, self.answer);
        if flow.timeline.has_time() {
            self.page.heading("The quantities in time");
            let rows = CsvLog::read(&self.folder.file(Log::Statistics.name()))?;
            for column in (2..flow.quantities.in_time).chain(0..2) {
                let (series, name) = (self.series(&rows, column, [0, 1]), &answer.lines[column].name);
                let edge = |side: f64| series.clone().map(move |row| [row[0], row[2] + side * row[3]]);
                let mut plot = plot(name, &with_unit("t", &self.unit(Kind::Time)), &self.axis(column));
                if flow.inputs.samples.count() > 1 {
                    plot.add(
                        "mean ± 2 standard deviations",
                        0,
                        Style::Band,
                        edge(2.0).chain(edge(-2.0).rev()),
                    );
                }
                plot.add("mean", 0, Style::Line, edge(0.0));
                self.plot(name, &plot)?;
            }
        }
        let others =
            Vec::from_iter((0..answer.lines.len()).filter(|column| !answer.headlines.contains(column)));
        if !others.is_empty() {
            self.page.subheading("Further averages");
            self.page.table(&answer.table("quantity", &others));
        }
        self.portraits()
    }

    fn portraits(&mut self) -> Result<(), IoError> {
        let (flow, answer, values) = (&self.study.flow, self.answer, &self.ending.finals.values);
        let (inputs, samples) = (&flow.inputs, &flow.inputs.samples);
        let varies = |&&column: &&usize| {
            answer.lines[column].statistics[1] > 0.0
                && flow.quantities.columns[column].kind != Kind::Divergence
        };
        let columns = Vec::from_iter(answer.headlines.iter().filter(varies).take(MOST_PORTRAITS).copied());
        if columns.is_empty() {
            return Ok(());
        }
        self.page.heading("How the quantities are spread");
        let draws = inputs.grid.as_ref().and_then(|_| Samples::sobol(&inputs.laws, DRAWS, 0).ok());
        let surrogate = draws
            .as_ref()
            .and_then(|_| Surrogate::new(samples, &Vec::from_iter(0..samples.dimension()), samples.count()));
        if surrogate.is_some() {
            self.page.note("The members of a sparse grid are no random sample, so each histogram is that of a polynomial fitted to them.");
        }
        let lower = lower_grids(flow);
        for column in columns {
            let (line, own, axis) = (&answer.lines[column], &values[column], self.axis(column));
            self.page.subheading(&line.name);
            let outline = match surrogate.as_ref().zip(draws.as_ref()) {
                Some((surrogate, draws)) => {
                    Some(histogram(&surrogate.predict(&[surrogate.fit(own).0], draws)[0], draws.weights()))
                }
                None => samples
                    .weights()
                    .iter()
                    .all(|&weight| weight >= 0.0)
                    .then(|| histogram(own, samples.weights())),
            };
            if let Some(outline) = outline {
                let mut plot = plot(&format!("Histogram of {}", line.name), &axis, "probability density");
                plot.add("", 0, Style::Band, outline.iter().copied());
                plot.add("", 0, Style::Line, outline);
                self.plot(&format!("histogram-{}", line.name), &plot)?;
            }
            let sources = line
                .driver
                .as_ref()
                .map_or(0..samples.dimension(), |driver| inputs.sources[driver.0].columns.clone());
            let along = |variable: usize| Vec::from_iter(samples.points().map(|point| point[variable]));
            let left = |&variable: &usize| {
                Surrogate::new(samples, &[variable], 2).map_or(0.0, |line| line.fit(own).1)
            };
            if let Some(variable) = sources.take(50).min_by(|a, b| left(a).total_cmp(&left(b))) {
                let mut plot = plot(
                    &format!("{} against {}", line.name, inputs.columns[variable]),
                    &inputs.columns[variable],
                    &axis,
                );
                plot.add(
                    "members",
                    0,
                    Style::Cloud,
                    along(variable).into_iter().zip(own).take(1000).map(|(input, &value)| [input, value]),
                );
                self.plot(&format!("against-{}", line.name), &plot)?;
            }
            self.plot(&format!("settling-{}", line.name), &self.convergence(column, &lower))?;
        }
        Ok(())
    }

    /// By the lower levels of a grid, or else by the first members.
    fn convergence(&self, column: usize, lower: &[(Vec<usize>, Vec<f64>)]) -> Plot {
        let (inputs, values) = (&self.study.flow.inputs, &self.ending.finals.values[column]);
        let weights = inputs.samples.weights();
        let first = |count: usize| {
            let sum: f64 = weights[..count].iter().sum();
            (
                count,
                Moments::new(
                    &values[..count],
                    &Vec::from_iter(weights[..count].iter().map(|weight| weight / sum)),
                ),
            )
        };
        let level = |(members, weights): &(Vec<usize>, Vec<f64>)| {
            (
                members.len(),
                Moments::new(&Vec::from_iter(members.iter().map(|&member| values[member])), weights),
            )
        };
        let is_sample = inputs.grid.is_none() && weights.iter().all(|&weight| weight > 0.0);
        let counts = (1..values.len()).step_by(values.len().div_ceil(200)).filter(|_| is_sample);
        let stages =
            Vec::from_iter(lower.iter().map(level).chain(counts.map(first)).chain([first(values.len())]));
        let edge = |side: f64| {
            stages.iter().map(move |(count, moments)| [*count as f64, moments.mean + side * moments.std()])
        };
        let mut plot = plot(
            &format!("{} as members are added", self.answer.lines[column].name),
            "members",
            &self.axis(column),
        );
        plot.add("mean ± 1 standard deviation", 0, Style::Band, edge(1.0).chain(edge(-1.0).rev()));
        plot.add("mean", 0, if is_sample { Style::Line } else { Style::Dotted }, edge(0.0));
        plot
    }

    pub fn sensitivities(&mut self) -> Result<(), IoError> {
        let (inputs, answer) = (&self.study.flow.inputs, self.answer);
        let sources = inputs.grid_sources();
        self.page.heading("Which input causes the spread");
        if sources.is_empty() {
            self.page.paragraph("Sobol indices need random inputs and `sampling: SparseGrid(level: …)`.");
            return Ok(());
        }
        self.page.paragraph(
            "Sobol indices are shares of a quantity's variance: the first-order one is an input's own, and the total one \
             includes its interactions. A grid of level 1 sees no interactions.",
        );
        let rows = CsvLog::read(&self.folder.file(Log::Sobol.name()))?;
        let (mut table, mut plots) = (Vec::new(), Vec::new());
        for &column in answer.headlines.iter().filter(|&&column| answer.lines[column].driver.is_some()) {
            let line = &answer.lines[column];
            let mut indices = Vec::from_iter(
                tables::sobol_indices(self.study, &self.ending.finals.values[column], line.size)
                    .into_iter()
                    .enumerate(),
            );
            indices.sort_by(|a, b| b.1.1.total.total_cmp(&a.1.1.total));
            let has_history = column < self.study.flow.quantities.in_time
                && sources.len() > 1
                && self.study.flow.timeline.has_time();
            let mut plot = plot(
                &format!("{}: total Sobol indices", line.name),
                &with_unit("t", &self.unit(Kind::Time)),
                "share of the variance",
            );
            for (part, (source, index)) in indices.into_iter().take(MOST_CURVES) {
                let input = &inputs.sources[source].name;
                table.push([
                    line.name.clone(),
                    input.clone(),
                    format!("{:.3}", index.first),
                    format!("{:.3}", index.total),
                ]);
                if has_history {
                    plot.add(
                        input,
                        part,
                        Style::Line,
                        self.series(&rows, column, [part, sources.len()])
                            .filter(|row| row[0] > 0.0)
                            .map(|row| [row[0], row[4]]),
                    );
                }
            }
            plots.extend(has_history.then(|| (format!("sobol-{}", line.name), plot)));
        }
        self.table([&self.moment(), "input", "first order", "total"], table);
        plots.iter().try_for_each(|(label, plot)| self.plot(label, plot))
    }
}
