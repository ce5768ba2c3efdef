//! The results that need all members at their end.

use std::path::PathBuf;

use eev_io::{Folder, IoError, Rows, write_atomically};
use eev_stepper::Plan;
use eev_stochastic::Moments;

use super::RunOptions;
use crate::driver::Watch;
use crate::report::{self, Answer};
use crate::results::{self, Ending, Fields, names, tables};
use crate::setup::Study;
use crate::{Failure, budget};

/// What a finished run found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The final time.
    pub time: f64,
    /// Each quantity at that time, and then its averages if the case asks for them.
    pub statistics: Vec<(String, Moments)>,
    /// The warnings from before the run, followed by those from it.
    pub warnings: Vec<String>,
    /// The largest ν_T / ν̄ of any step.
    pub eddy_viscosity_ratio: f64,
    /// The median time of a step, without file output.
    pub seconds_per_step: f64,
    /// How often a step applied the factors, as a mean over the steps and the members.
    pub solves_per_step: f64,
    /// The path of `report.html`.
    pub report: PathBuf,
    pub(crate) answer: Answer,
}

pub(super) fn conclude(
    study: &Study,
    options: &RunOptions,
    folder: Option<&Folder>,
    (ending, fields): (Ending, &Fields),
    plan: Plan,
    watch: &mut Watch<'_>,
) -> Result<Outcome, Failure> {
    let (flow, Ending { record, facts, finals }) = (&study.flow, &ending);
    let write = |write: &dyn Fn(&Folder) -> Result<(), IoError>| {
        flow.agree_on_write(folder.map_or(Ok(()), write), facts.time)
    };
    let write_rows = |name: &str, rows: Rows| {
        write(&|folder| {
            write_atomically(&folder.file(name), |writer| writer.write_all(rows.text().as_bytes()))
        })
    };
    let warnings = results::warnings(study, record, facts, finals);
    let sizes = study.sizes(&finals.values, &record.scales, facts.time);
    let write_all = || {
        write_rows(names::FINAL, tables::finals(&flow.inputs, &flow.quantities, &finals.values))?;
        if flow.quantities.window.is_some() {
            write_rows(names::AVERAGES, tables::averages(&flow.quantities, &finals.values))?;
        }
        Ok(())
    };
    let concluded = write_all().and_then(|()| {
        let budget = options
            .errors
            .then(|| budget::estimate(study, (&finals.values, &sizes), facts.steps, plan, watch))
            .transpose()?;
        budget.iter().try_for_each(|budget| write_rows(names::ERRORS, budget.rows(study, &finals.values)))?;
        let answer = Answer::new(study, &finals.values, &sizes, budget);
        if options.has_report {
            write(&|folder| report::write(folder, study, (&ending, fields), &answer, &warnings))?;
        }
        Ok(answer)
    });
    let status = if concluded.is_ok() { "finished" } else { "unfinished" };
    let summarized =
        write(&|folder| results::write_summary(folder, flow, status, (record, facts), &warnings));
    let answer = concluded.and_then(|answer| summarized.map(|()| answer))?;

    let moments = finals.values.iter().map(|values| Moments::new(values, flow.inputs.samples.weights()));
    Ok(Outcome {
        time: facts.time,
        statistics: flow.quantities.columns.iter().map(|column| column.name.clone()).zip(moments).collect(),
        warnings,
        eddy_viscosity_ratio: record.eddy_viscosity_ratio,
        seconds_per_step: record.seconds_per_step(),
        solves_per_step: record.solves_per_step(),
        report: options.folder.join(names::REPORT),
        answer,
    })
}
