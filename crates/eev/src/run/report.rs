//! `report.html`, and its pictures as files of their own.

use eev_io::case::Random;
use eev_io::figure::{Figure, Map, Plot, Scale, Style};
use eev_io::{CsvLog, Folder, IoError, Page, short_number, write_atomically};
use eev_stepper::Model;
use eev_stochastic::{Moments, quantiles};

use super::fields::Fields;
use super::{Outcome, Run, files};
use crate::Error;

/// More curves than this make a plot of Sobol indices unreadable, so it keeps the largest.
const MOST_CURVES: usize = 7;

struct Report<'a> {
    page: Page,
    folder: &'a Folder,
    figures: usize,
}

impl Report<'_> {
    fn figure(&mut self, label: &str, figure: &Figure) -> Result<(), IoError> {
        self.figures += 1;
        self.page.figure(figure);
        figure.save(&self.folder.file(&files::figure_name(self.figures, label)))
    }

    fn table<const N: usize>(&mut self, header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) {
        self.page
            .table(&std::iter::once(header.map(String::from)).chain(rows).map(Vec::from).collect::<Vec<_>>());
    }
}

fn number(value: f64) -> String {
    short_number(value, 5)
}

impl Run<'_> {
    pub(super) fn write_report(&self, fields: &Fields, outcome: &Outcome) -> Result<(), Error> {
        let Some(files) = &self.files else { return Ok(()) };
        let title = format!(
            "Flow statistics of {}",
            self.study.file.path().file_name().unwrap_or_default().display()
        );
        let mut report = Report { page: Page::new(&title), folder: &files.folder, figures: 0 };
        self.overview(&mut report, outcome);
        let drawn = self.maps(&mut report, fields).and_then(|()| self.histories(&mut report, outcome));
        drawn.and_then(|()| self.sensitivities(&mut report)).map_err(|error| self.cannot_write(error))?;
        self.inputs_and_timings(&mut report, outcome);
        let html = report.page.html();
        write_atomically(&outcome.report, |writer| writer.write_all(html.as_bytes()))
            .map_err(|error| self.cannot_write(error))
    }

    fn overview(&self, report: &mut Report<'_>, outcome: &Outcome) {
        let (stepper, time) = (&self.stepper, &self.study.file.case.time);
        let model = match stepper.plan().options().model {
            _ if self.timeline.is_steady() => format!(
                "Each member solves the Navier–Stokes equations with no closure, in {} solves. Only a run in time tells \
                 whether a steady flow is stable.",
                short_number(outcome.solves_per_step, 2)
            ),
            Model::NavierStokes => format!(
                "The model is NavierStokes: each member solves the Navier–Stokes equations with no closure, in {} solves a step.",
                short_number(outcome.solves_per_step, 2)
            ),
            model => format!(
                "The model is {model:?}, whose eddy viscosity reached {} times the mean viscosity.",
                short_number(outcome.eddy_viscosity_ratio, 3)
            ),
        };
        let course = match time.tolerance {
            _ if self.timeline.is_steady() => "steady flows".into(),
            Some(tolerance) => format!(
                "{} steps of {:?} to t = {}, chosen for a tolerance of {tolerance:e}",
                self.step(),
                time.scheme,
                outcome.time
            ),
            None => format!(
                "{} steps of {} with {:?} to t = {}",
                self.step(),
                time.step,
                time.scheme,
                outcome.time
            ),
        };
        report.page.paragraph(&format!(
            "{} members in {} group(s), {} unknowns each; {course}. {model} Units are those of the \
             case: lengths as in the mesh, and unit density.",
            self.study.inputs.samples.count(),
            stepper.groups().len(),
            stepper.space().unknowns(),
        ));
        if !outcome.warnings.is_empty() {
            report.page.heading("Warnings");
            outcome.warnings.iter().for_each(|warning| report.page.warning(warning));
        }
    }

    fn moment(&self) -> String {
        if self.timeline.is_steady() {
            "in the steady state".into()
        } else {
            format!("at t = {}", self.stepper.time())
        }
    }

    fn maps(&self, report: &mut Report<'_>, fields: &Fields) -> Result<(), IoError> {
        report.page.heading(&format!("The flow {}", self.moment()));
        let velocity = fields.mean_velocity();
        let map = Map::new(self.stepper.space().mesh(), &velocity);
        let figures = [
            ("mean-speed", map.flow("Mean speed, with streamlines", "speed (length / time)")),
            (
                "velocity-std",
                map.scalar(
                    "Standard deviation of the velocity",
                    "std (length / time)",
                    &fields.velocity_spread(),
                ),
            ),
        ];
        figures.into_iter().try_for_each(|(label, figure)| {
            report.figure(label, &figure.map_err(IoError::writing(label.as_ref()))?)
        })
    }

    /// The rows of a log that belong to one quantity's `part` of `parts`, where its value is known.
    fn series<'a>(
        &self,
        rows: &'a [Vec<f64>],
        quantity: usize,
        [part, parts]: [usize; 2],
    ) -> impl DoubleEndedIterator<Item = &'a Vec<f64>> + Clone + use<'a> {
        let quantities = &self.study.quantities;
        let unknown = if quantities.needs_solve[quantity] && !self.timeline.is_steady() {
            self.stepper.plan().options().given_levels()
        } else {
            0
        };
        rows.chunks_exact(quantities.names.len() * parts)
            .skip(unknown)
            .map(move |step| &step[quantity * parts + part])
    }

    fn histories(&self, report: &mut Report<'_>, outcome: &Outcome) -> Result<(), IoError> {
        report.page.heading("Quantities");
        let row =
            |(name, moments): &(String, Moments)| [name.clone(), number(moments.mean), number(moments.std())];
        report.table([&self.moment(), "mean", "standard deviation"], outcome.statistics.iter().map(row));
        let rows = CsvLog::read(&report.folder.file(files::LOGS[1]))?;
        for (quantity, name) in
            self.study.quantities.names.iter().enumerate().filter(|_| !self.timeline.is_steady())
        {
            let series = self.series(&rows, quantity, [0, 1]);
            let edge = |side: f64| series.clone().map(move |row| [row[0], row[2] + side * row[3]]);
            let mut plot = Plot::new(name, ("time", Scale::Linear), (&self.unit(name), Scale::Linear));
            if self.study.inputs.samples.count() > 1 {
                plot.add("mean ± 2 standard deviations", 0, Style::Band, edge(2.0).chain(edge(-2.0).rev()));
            }
            plot.add("mean", 0, Style::Line, edge(0.0));
            report.figure(name, &plot.figure())?;
        }
        Ok(())
    }

    fn unit(&self, quantity: &str) -> String {
        let solid = self.stepper.space().dimension() == 3;
        let (what, plane_unit, solid_unit) =
            match quantity.rsplit_once('.').map_or(quantity, |(_, part)| &part[..1]) {
                "energy" => ("energy", "length⁴ / time²", "length⁵ / time²"),
                "divergence" => ("‖∇·u‖", "length / time", "length^1.5 / time"),
                "u" => ("velocity", "length / time", "length / time"),
                "p" => ("pressure", "length² / time²", "length² / time²"),
                _ => ("force", "length³ / time²", "length⁴ / time²"),
            };
        format!("{what} ({})", if solid { solid_unit } else { plane_unit })
    }

    fn sensitivities(&self, report: &mut Report<'_>) -> Result<(), IoError> {
        report.page.heading("Which input causes the spread");
        let (inputs, names) = (&self.study.inputs, &self.study.quantities.names);
        let sources = inputs.grid_sources();
        if sources.is_empty() {
            report.page.paragraph("Sobol indices need random inputs and `sampling: SparseGrid(level: …)`.");
            return Ok(());
        }
        report.page.paragraph(
            "Sobol indices are shares of a quantity's variance: the first-order one is an input's own, and the total one \
             includes its interactions. A grid of level 1 sees no interactions.",
        );
        let rows = CsvLog::read(&report.folder.file(files::LOGS[2]))?;
        let (mut table, mut plots) = (Vec::new(), Vec::new());
        for (quantity, name) in names.iter().enumerate() {
            let series = |part: usize| self.series(&rows, quantity, [part, sources.len()]);
            let last = |part: usize, column: usize| series(part).next_back().map_or(0.0, |row| row[column]);
            let mut parts: Vec<usize> = (0..sources.len()).collect();
            parts.sort_by(|&a, &b| last(b, 4).total_cmp(&last(a, 4)));
            let mut plot = Plot::new(
                &format!("{name}: total Sobol indices"),
                ("time", Scale::Linear),
                ("share of the variance", Scale::Linear),
            );
            for part in parts.into_iter().take(MOST_CURVES) {
                let input = &inputs.sources[sources[part]].name;
                plot.add(
                    input,
                    part,
                    Style::Line,
                    series(part).filter(|row| row[0] > 0.0).map(|row| [row[0], row[4]]),
                );
                table.push([
                    name.clone(),
                    input.clone(),
                    format!("{:.3}", last(part, 3)),
                    format!("{:.3}", last(part, 4)),
                ]);
            }
            plots.push((format!("sobol-{name}"), plot));
        }
        report.table([&self.moment(), "input", "first order", "total"], table);
        plots
            .iter()
            .filter(|_| sources.len() > 1 && !self.timeline.is_steady())
            .try_for_each(|(label, plot)| report.figure(label, &plot.figure()))
    }

    fn inputs_and_timings(&self, report: &mut Report<'_>, outcome: &Outcome) {
        let (inputs, declared) = (&self.study.inputs, &self.study.file.case.random.0);
        report.page.heading("Inputs");
        let row = |(index, source): (usize, &crate::setup::Source)| {
            let values: Vec<f64> =
                inputs.samples.points().flat_map(|point| &point[source.columns.clone()]).copied().collect();
            let [least, most] = quantiles(&values, [0.0, 1.0]).map(number);
            let captured = self.study.captured_variance.iter().find(|(name, _)| *name == source.name);
            let law = match (declared.get(index).map(|(_, random)| random), captured) {
                (Some(Random::KarhunenLoeve { terms, .. }), Some((_, share))) => {
                    format!(
                        "a field of {terms} terms, which capture {}% of its variance",
                        short_number(100.0 * share, 3)
                    )
                }
                (Some(random), _) => format!("{random:?}"),
                (None, _) => "from the table".into(),
            };
            [source.name.clone(), law, least, most]
        };
        if !inputs.sources.is_empty() {
            report.table(
                ["input", "distribution", "least sample", "greatest sample"],
                inputs.sources.iter().enumerate().map(row),
            );
        }
        report.page.listing(self.study.file.text());

        report.page.heading("Timings");
        let row = |(phase, &seconds): (&String, &f64)| [phase.clone(), short_number(seconds, 3)];
        let median = ["one step (median)".into(), short_number(outcome.seconds_per_step, 3)];
        report.table(["phase", "seconds"], self.record.seconds.iter().map(row).chain([median]));
        report.page.paragraph(&format!(
            "eev {}, with {}.",
            env!("CARGO_PKG_VERSION"),
            self.stepper.solver_name()
        ));
    }
}
