//! Joins the parts of a study into the results that one run of all its members would have written.

use std::path::PathBuf;

use eev_io::{CsvLog, Folder, IoError, Mark};

use super::files;
use super::store::Store;
use crate::quantities::Values;
use crate::results::names::{self, Log};
use crate::results::{self, Ending, Fields, Record, tables};
use crate::setup::{Batch, Study};

/// A part that has ended.
pub(super) struct EndedPart {
    pub path: PathBuf,
    /// The member that each of its points is.
    pub seats: Vec<Option<usize>>,
    pub ending: Ending,
}

/// Only the process with the folder gets the fields.
pub(super) fn merge(
    study: &Study,
    folder: Option<&Folder>,
    parts: &[EndedPart],
) -> Result<(Ending, Fields), IoError> {
    let (mut ending, flow) = (join_endings(study, parts), &study.flow);
    let Some(folder) = folder else { return Ok((ending, Fields::default())) };
    // The frames that all parts have, by the steps of the first.
    let step_at = |part: &EndedPart, time: f64| {
        let record = &part.ending.record;
        record.frames.iter().copied().find(|&step| record.frame_time(&flow.options, step) == time)
    };
    let times = ending.record.frames.iter().map(|&step| ending.record.frame_time(&flow.options, step));
    let frames = Vec::from_iter(times.filter_map(|time| {
        Some((time, parts.iter().map(|part| step_at(part, time)).collect::<Option<Vec<_>>>()?))
    }));
    ending.record.frames = frames.iter().map(|(_, steps)| steps[0]).collect();

    results::write_collection(folder, &flow.options, &Record::default())?;
    files::remove_all_but(folder, |name| [names::PARTS, names::SUMMARY, names::COLLECTION].contains(&name))?;
    files::write_samples(folder, flow)?;
    join_tables(study, folder, parts, &mut ending)?;
    let (mut fields, mut grid) = (Fields::default(), None);
    let mut lines =
        (!study.frame_columns.lines.is_empty()).then(|| create(folder, Log::Lines)).transpose()?;
    for (time, steps) in frames {
        let open = |index: usize| Store::open(&parts[index].path, steps[index], study.frame_columns.length());
        fields = join_fields(study, parts, open)?;
        fields.note_negative_variances(study, &mut ending.record, time);
        let mut members = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            for (place, member) in part.members().filter(|(_, member)| flow.output().members.contains(member))
            {
                members.push((member, open(index)?.member(place)?));
            }
        }
        members.sort_by_key(|(member, _)| *member);
        fields.write_frame(
            (folder, steps[0]),
            study,
            &mut grid,
            vec![0.0; study.frame_columns.nodes],
            &members,
        )?;
        lines.iter_mut().try_for_each(|log| log.append(&fields.line_rows(study, time, log.is_empty())))?;
    }
    results::write_collection(folder, &flow.options, &ending.record)?;
    Ok((ending, fields))
}

impl EndedPart {
    /// Each place that is a member, with that member.
    fn members(&self) -> impl Iterator<Item = (usize, usize)> {
        self.seats.iter().enumerate().filter_map(|(place, seat)| Some((place, (*seat)?)))
    }

    fn seat(&self, own: &Values, all: &mut Values) {
        for (own, all) in own.iter().zip(all) {
            self.members().for_each(|(place, member)| all[member] = own[place]);
        }
    }
}

fn create(folder: &Folder, log: Log) -> Result<CsvLog, IoError> {
    CsvLog::open(&folder.file(log.name()), Mark::default())
}

fn join_endings(study: &Study, parts: &[EndedPart]) -> Ending {
    let (mut record, mut facts) = (parts[0].ending.record.clone(), parts[0].ending.facts.clone());
    (record.negative_variances, record.negative_means) = Default::default();
    let mut finals = study.flow.quantities.zeros(study.flow.inputs.samples.count());
    let mut members = 0;
    for part in parts {
        if members > 0 {
            record.add(&part.ending.record, [members, part.seats.len()]);
            facts.add(part.ending.facts.clone());
        }
        members += part.seats.len();
        finals.take_in(&part.ending.finals, |place| part.seats[place]);
    }
    facts.groups.iter_mut().for_each(|group| group.retain(|&member| member != Batch::NO_MEMBER));
    facts.groups.retain(|group| !group.is_empty());
    Ending { record, facts, finals }
}

fn join_tables(
    study: &Study,
    folder: &Folder,
    parts: &[EndedPart],
    ending: &mut Ending,
) -> Result<(), IoError> {
    let (quantities, inputs) = (&study.flow.quantities, &study.flow.inputs);
    let mut sources = parts
        .iter()
        .map(|part| CsvLog::rows(&part.path.join(Log::Members.name())))
        .collect::<Result<Vec<_>, _>>()?;
    let (mut members, mut statistics) = (create(folder, Log::Members)?, create(folder, Log::Statistics)?);
    let mut sobol = inputs.grid.as_ref().map(|_| create(folder, Log::Sobol)).transpose()?;
    let mut write = |time: f64, values: &[Vec<f64>], first: usize| {
        let [moments, indices] = tables::statistics(study, &mut ending.record, time, values, first);
        statistics.append(&moments).and(sobol.as_mut().map_or(Ok(()), |log| log.append(&indices)))
    };
    let mut values = vec![vec![0.0; inputs.samples.count()]; quantities.in_time];
    while let Some((time, first)) = tables::read_members(&mut sources[0], parts[0].seats.len())? {
        parts[0].seat(&first, &mut values);
        for (part, rows) in parts.iter().zip(&mut sources).skip(1) {
            let own = tables::read_members(rows, part.seats.len())?.filter(|own| own.0 == time);
            let lacks =
                || IoError::Input(format!("the part {} has no row for t = {time}", part.path.display()));
            part.seat(&own.ok_or_else(lacks)?.1, &mut values);
        }
        members.append(&tables::members(quantities, time, &values, members.is_empty()))?;
        write(time, &values, 0)?;
    }
    write(ending.facts.time, &ending.finals.values, quantities.in_time)
}

/// Two passes, so that a large mean costs the variance no digits.
fn join_fields(
    study: &Study,
    parts: &[EndedPart],
    open: impl Fn(usize) -> Result<Store, IoError>,
) -> Result<Fields, IoError> {
    let weights = study.flow.inputs.samples.weights();
    let sum = |term: &dyn Fn(usize, f64, f64) -> f64| {
        let mut sums = vec![0.0; study.frame_columns.length()];
        let mut add = |weight: f64, own: Fields| {
            let term =
                |entry: usize| term(entry, own.mean[entry], own.variance.get(entry).copied().unwrap_or(0.0));
            sums.iter_mut().enumerate().for_each(|(entry, sum)| *sum += weight * term(entry));
        };
        for (index, part) in parts.iter().enumerate() {
            let mut store = open(index)?;
            match store.pool()? {
                Some(pool) => add(part.members().map(|(_, member)| weights[member]).sum(), pool),
                None => part.members().try_for_each(|(place, member)| {
                    store
                        .member(place)
                        .map(|mean| add(weights[member], Fields { mean, variance: Vec::new() }))
                })?,
            }
        }
        Ok::<_, IoError>(sums)
    };
    let mean = sum(&|_, mean, _| mean)?;
    Ok(Fields { variance: sum(&|entry, own, variance| variance + (own - mean[entry]).powi(2))?, mean })
}
