//! `report.html`: the answer first, then the problem, the flow, each quantity, and how it was computed.

mod answer;
mod flow;
mod inputs;
mod quantities;
mod scalars;
mod sheet;
mod wording;

pub(crate) use answer::Answer;
use eev_figure::Page;
use eev_io::{Folder, IoError, short_number};
use sheet::Sheet;

use crate::results::{Ending, Fields};
use crate::setup::Study;

pub(crate) fn write(
    folder: &Folder,
    study: &Study,
    (ending, fields): (&Ending, &Fields),
    answer: &Answer,
    warnings: &[String],
) -> Result<(), IoError> {
    let title =
        format!("Flow statistics of {}", study.flow.case_path().file_name().unwrap_or_default().display());
    let mut sheet = Sheet { page: Page::new(&title), folder, study, ending, answer, figures: 0 };
    sheet.opening();
    if !warnings.is_empty() {
        sheet.page.heading("Warnings");
        warnings.iter().for_each(|warning| sheet.page.warning(warning));
    }
    sheet.geometry()?;
    sheet.inputs()?;
    sheet.maps(fields)?;
    sheet.scalar_maps(fields)?;
    sheet.lines(fields)?;
    sheet.quantities()?;
    sheet.sensitivities()?;
    sheet.errors();
    sheet.method();
    sheet.save()
}

impl Sheet<'_> {
    fn opening(&mut self) {
        let flow = &self.study.flow;
        self.page.heading("The answer");
        self.page.table(&self.answer.table(&self.moment(), &self.answer.headlines));
        self.page.paragraph(&self.answer.advice);
        let mut notes = vec![format!(
            "Mean and standard deviation (std) are taken over {} member(s), each the flow for one choice of the inputs.",
            flow.inputs.samples.count()
        )];
        notes.extend(flow.quantities.window.map(|from| {
            let [from, to] = [from, self.ending.facts.time].map(|time| self.time(time));
            format!("A member's own mean, amplitude and frequency are taken from t = {from} to {to}.")
        }));
        notes.extend(
            self.answer
                .budget
                .as_ref()
                .map(|_| "An error is the sum of its estimated parts; ≥ marks one that lacks a part.".into()),
        );
        notes.extend(flow.units().system.is_none().then(|| "Units are those of the case.".into()));
        notes
            .extend((!flow.units().has_density).then(|| "Pressures and forces are per unit density.".into()));
        notes.extend((flow.space.dimension() == 2).then(|| "Forces and fluxes are per unit depth.".into()));
        self.page.note(&notes.join(" "));
    }

    fn errors(&mut self) {
        let Some(budget) = &self.answer.budget else { return };
        self.page.heading("Where the numerical error comes from");
        let row = |column: usize, which: usize| {
            let (line, error) = (&self.answer.lines[column], |cause: usize| {
                budget.estimates[cause][column].map_or("–".into(), |pair| short_number(pair[which], 2))
            });
            [
                line.name.clone(),
                ["mean", "std"][which].into(),
                short_number(line.statistics[which], 4 + if which == 0 { line.offset_digits() } else { 0 }),
                error(0),
                error(1),
                error(2),
                error(3),
            ]
        };
        let rows =
            Vec::from_iter(self.answer.headlines.iter().flat_map(|&column| [row(column, 0), row(column, 1)]));
        self.table(["quantity", "statistic", "value", "time step", "mesh", "sampling", "model"], rows);
        budget.notes.iter().for_each(|note| self.page.note(note));
        if self.study.flow.model.has_independent_members() {
            self.page.note("The members have no closure, and so no error from a model.");
        }
    }

    fn method(&mut self) {
        let (flow, Ending { record, facts, .. }) = (&self.study.flow, self.ending);
        let model = flow.model.describe(flow.timeline, record.solves_per_step(), record.eddy_viscosity_ratio);
        let steps = flow.timeline.describe_steps(facts.steps, |time| self.time(time));
        self.page.heading("How it was computed");
        let (members, groups, unknowns) =
            (flow.inputs.samples.count(), facts.groups.len(), flow.space.unknowns());
        self.page.paragraph(&format!(
            "{members} members in {groups} group(s), {unknowns} unknowns each; {steps}. {model}"
        ));
        self.page.listing(flow.case_text());
        self.page.subheading("Timings");
        let row = |(phase, &seconds): (&String, &f64)| [phase.clone(), short_number(seconds, 3)];
        let median = ["one step (median)".into(), short_number(record.seconds_per_step(), 3)];
        self.table(["phase", "seconds"], record.seconds.iter().map(row).chain([median]));
        self.page.note(&format!("eev {}, with {}.", env!("CARGO_PKG_VERSION"), facts.solver));
    }
}
