//! What a run has found that the user should know.

use std::collections::{BTreeMap, BTreeSet};

use eev_io::short_number;

use super::{Facts, Record};
use crate::quantities::{Column, Finals, Origin};
use crate::setup::{Flow, GRAD_DIV_ADVICE, Study};

/// A grad-div factor that moves the velocity by more than this share is pointed out.
const NOTABLE_GRAD_DIV_EFFECT: f64 = 0.01;
/// And an inlet at which a member loses this share of the pressure that drives its own flow.
const NOTABLE_INLET_LOSS: f64 = 0.01;

fn about_the_model(flow: &Flow, record: &Record, facts: &Facts) -> impl Iterator<Item = String> {
    let ratio = record.eddy_viscosity_ratio;
    let eddy_viscosity = flow.model.judge_eddy_viscosity(ratio).map(|meaning| {
            format!(
                "the eddy viscosity reached {} times the mean viscosity, {meaning}; for the flow's own statistics, use \
                 `model: NavierStokes`. Else it shrinks with the time step, with mu, and with `mixing_length: Max`",
                short_number(ratio, 3)
            )
        });
    let grad_div = facts.grad_div_effect.filter(|&effect| effect > NOTABLE_GRAD_DIV_EFFECT).map(|effect| {
            format!(
                "the grad-div factor of {} is large for these units and this mesh, and moves the velocity by about {}%; \
                 {GRAD_DIV_ADVICE}",
                short_number(flow.options.grad_div, 6),
                short_number(100.0 * effect, 2)
            )
        });
    [eddy_viscosity, grad_div].into_iter().flatten()
}

fn about_the_steps(record: &Record) -> impl Iterator<Item = String> {
    let halved = record.first_halving.map(|time| {
        format!(
            "{} times (first at t = {time}) a member's step converged only in shorter parts, so the time step does not \
             resolve the flow; use a smaller one",
            record.halved_steps
        )
    });
    let lossy = record.inlet_shares().into_iter().filter(|(_, share)| *share > NOTABLE_INLET_LOSS);
    let lossy = lossy.map(|(name, share)| {
        format!(
            "fluid does not enter through `{name}` as from a straight pipe, so the stress there misses its given pressure by {}% of \
             what drives the flow; move that boundary upstream, refine the mesh or the step, or give a `FlowRate` or a `Velocity`",
            short_number(100.0 * share, 2)
        )
    });
    let given_up = record.has_given_up_iterating.then(|| {
        "the iterative solver did not converge, and the direct one took over; a fixed `grad_div` or a time step that does \
         not resolve the flow may be the cause"
            .into()
    });
    halved.into_iter().chain(lossy).chain(given_up)
}

/// The names, and the earliest of their times.
fn listed(times: &BTreeMap<String, f64>) -> Option<(String, f64)> {
    Some((
        Vec::from_iter(times.keys().map(String::as_str)).join(", "),
        times.values().copied().reduce(f64::min)?,
    ))
}

fn about_the_averages(columns: &[Column], finals: &Finals) -> Option<String> {
    let drifting = BTreeSet::from_iter(finals.drifting.iter().map(|&(column, _)| column));
    let drifting = Vec::from_iter(drifting.into_iter().map(|column| columns[column].name.as_str()));
    (!drifting.is_empty()).then(|| {
        format!(
            "the oscillation of {} still grows or fades within the window of `averages`, so its averages are not yet those of \
             the settled flow; let `from` and `end` be later",
            drifting.join(", ")
        )
    })
}

fn about_undefined_values(columns: &[Column], finals: &Finals) -> impl Iterator<Item = String> {
    columns.iter().zip(&finals.values).filter_map(|(column, values)| {
        let member = values.iter().position(|value| !value.is_finite())?;
        let (name, part) = (&column.name, matches!(column.origin, Origin::Average(_, 1..)));
        let cause = if column.is_bulk { "no net flow may pass its boundary, or " } else { "" };
        (!part).then(|| format!("`{name}` is not finite for member {member}, so it has no statistics; {cause}its formula may divide by zero"))
    })
}

/// Those that concern the members' own values, whatever statistics are made of them.
pub(crate) fn about_the_members(flow: &Flow, record: &Record, finals: &Finals) -> Vec<String> {
    about_the_steps(record).chain(about_the_averages(&flow.quantities.columns, finals)).collect()
}

/// Those from before the run, followed by those from it.
pub(crate) fn warnings(study: &Study, record: &Record, facts: &Facts, finals: &Finals) -> Vec<String> {
    let mut warnings = study.warnings.texts.clone();
    warnings.extend(about_the_model(&study.flow, record, facts));
    warnings.extend(about_the_members(&study.flow, record, finals));
    warnings.extend(listed(&record.negative_variances).map(|(names, first)| {
        format!(
            "negative weights gave a negative variance for {names} (first at t = {first}), and the standard deviation is \
             written as 0 there; raise the level of the grid, or sample at random"
        )
    }));
    warnings.extend(listed(&record.negative_means).map(|(names, first)| {
        format!(
            "negative weights gave a negative mean for {names} (first at t = {first}), which no member has below zero; raise the \
             level of the grid, or sample at random"
        )
    }));
    // The first solver may be in single precision, and giving that up is routine.
    if facts.fallbacks > 1 {
        warnings.push(format!(
            "the fast linear solver failed on this system, and a slower one took over: {}",
            facts.solver
        ));
    }
    if facts.has_partial_dump {
        warnings.push("the dumped system is that of the last group, with the members that the first process holds of it".into());
    }
    warnings.extend(about_undefined_values(&study.flow.quantities.columns, finals));
    warnings
}
