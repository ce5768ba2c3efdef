//! What is written after each step.

use std::time::Instant;

use eev_io::vtk::Grid;
use eev_io::{CsvLog, Folder, IoError, Rows};
use eev_stepper::Stepper;

use super::store;
use crate::Error;
use crate::quantities::Values;
use crate::results::names::Log;
use crate::results::{self, Fields, Record, Snapshot, tables};
use crate::setup::{Batch, Study, Timeline};

/// One of several batches writes only its members' own values, and leaves the statistics to their merger.
#[derive(Clone, Copy)]
pub(super) struct MergerNeeds<'a> {
    /// The times of the rows, if an earlier part has set them.
    pub times: Option<&'a [f64]>,
    /// Whether its members will always have equal weights.
    pub is_pooled: bool,
}

pub(super) type Logs = Vec<(Log, CsvLog)>;

pub(super) struct Output<'a> {
    study: &'a Study,
    batch: &'a Batch,
    part: Option<MergerNeeds<'a>>,
    /// Only the first process has them.
    files: Option<(&'a Folder, Logs)>,
    pub record: Record,
    pub densities: Vec<f64>,
    grid: Option<Grid>,
}

impl<'a> Output<'a> {
    pub fn new(
        study: &'a Study,
        batch: &'a Batch,
        part: Option<MergerNeeds<'a>>,
        files: Option<(&'a Folder, Logs)>,
        record: Record,
    ) -> Self {
        Self { study, batch, part, files, record, densities: study.flow.densities(batch), grid: None }
    }

    /// Writes what the step from the time `before` has made due.
    pub fn write_step(&mut self, stepper: &mut Stepper, before: f64) -> Result<(), Error> {
        let (began, flow) = (Instant::now(), &self.study.flow);
        let has_fields = Timeline::new(flow).is_due(stepper, before, flow.file.case.output.fields_every);
        if has_fields || flow.quantities.has_pressures() {
            stepper.complete_level().map_err(|error| flow.blame(self.batch, error))?;
        }
        let written = self.write_tables(stepper, before);
        flow.agree_on_write(written, stepper.time())?;
        if has_fields {
            self.write_fields(stepper)?;
        }
        self.record.add_seconds("output", began.elapsed().as_secs_f64());
        Ok(())
    }

    fn log(&mut self, log: Log) -> Option<&mut CsvLog> {
        self.files.iter_mut().flat_map(|files| &mut files.1).find(|own| own.0 == log).map(|own| &mut own.1)
    }

    /// `rows` is told whether a header is due.
    fn append(&mut self, log: Log, rows: impl FnOnce(bool) -> Rows) -> Result<(), IoError> {
        self.log(log).map_or(Ok(()), |log| log.append(&rows(log.is_empty())))
    }

    /// Forces the rows onto the disk, and notes how far they reach.
    pub fn mark_logs(&mut self) -> Result<(), IoError> {
        self.files
            .iter()
            .flat_map(|files| &files.1)
            .try_for_each(|(log, file)| file.mark().map(|mark| *self.record.mark(*log) = mark))
    }

    fn write_tables(&mut self, stepper: &Stepper, before: f64) -> Result<(), IoError> {
        let (flow, samples, now) = (&self.study.flow, &self.batch.samples, stepper.time());
        let (quantities, measured) = (&flow.quantities, flow.quantities.measure(stepper, &self.densities));
        let earlier = std::mem::replace(&mut self.record.values, measured.clone());
        let times = match (self.part.and_then(|part| part.times), flow.file.case.output.rows_every) {
            _ if now == 0.0 => None,
            (Some(times), _) => Some(
                times[times.partition_point(|&time| time <= before)
                    ..times.partition_point(|&time| time <= now)]
                    .to_vec(),
            ),
            (None, every) => every.map(|every| Timeline::new(flow).multiples(stepper, before, every)),
        };
        let recent = &mut self.record.recent;
        if times.is_some() {
            recent.extend(recent.is_empty().then(|| (before, earlier.clone())));
            recent.push((now, measured.clone()));
        }
        recent
            .drain(..recent.len().saturating_sub(if times.is_some() { stepper.smooth_levels() } else { 0 }));

        if quantities.window.is_some_and(|from| now > from) {
            let is_first = self.log(Log::Window).is_some_and(|log| log.is_empty());
            for (time, values) in
                is_first.then_some((before, earlier)).into_iter().chain([(now, measured.clone())])
            {
                self.append(Log::Window, |has_header| {
                    tables::members(quantities, time, &quantities.complete(values, time, samples), has_header)
                })?;
            }
        }
        match times {
            None => self.write_rows(now, measured),
            Some(times) => times
                .into_iter()
                .try_for_each(|time| self.write_rows(time, interpolated(&self.record.recent, time))),
        }
    }

    fn write_rows(&mut self, time: f64, measured: Values) -> Result<(), IoError> {
        let quantities = &self.study.flow.quantities;
        let values = quantities.complete(measured, time, &self.batch.samples);
        self.append(Log::Members, |has_header| tables::members(quantities, time, &values, has_header))?;
        self.write_statistics(time, &values, 0)
    }

    fn write_statistics(&mut self, time: f64, values: &[Vec<f64>], first: usize) -> Result<(), IoError> {
        if self.log(Log::Statistics).is_none() {
            return Ok(());
        }
        let [statistics, sobol] = tables::statistics(self.study, &mut self.record, time, values, first);
        self.append(Log::Statistics, |_| statistics)?;
        self.append(Log::Sobol, |_| sobol)
    }

    /// Adds the statistics of the averages. They come after the last checkpoint, so a later `end` replaces them.
    pub fn write_finals(&mut self, time: f64, values: &[Vec<f64>]) -> Result<(), Error> {
        let written = self.write_statistics(time, values, self.study.flow.quantities.in_time);
        self.study.flow.agree_on_write(written, time)
    }

    pub fn write_fields(&mut self, stepper: &Stepper) -> Result<(), Error> {
        let (study, batch, step, time) = (self.study, self.batch, stepper.progress().steps, stepper.time());
        let (flow, folder) = (&study.flow, self.files.as_ref().map(|files| files.0));
        if self.record.frames.last() == Some(&step) {
            return Ok(());
        }
        let densities = self.densities.clone();
        let snapshot = Snapshot::new(stepper, &study.frame_columns, &densities);
        let is_pooled = self.part.map_or(flow.inputs.has_equal_weights(), |part| part.is_pooled);
        let has_moments = is_pooled || self.part.is_none();
        let fields = if has_moments { snapshot.fields(batch.samples.weights()) } else { Fields::default() };
        let wanted = Vec::from_iter(
            (0..batch.numbers.len())
                .filter(|&place| flow.file.case.output.members.contains(&batch.numbers[place])),
        );
        let mut written = Ok(());
        if flow.has_independent_members() && batch.samples.dimension() > 0 {
            let singles = if is_pooled { wanted.clone() } else { (0..batch.numbers.len()).collect() };
            written = store::write(
                folder,
                step,
                is_pooled.then_some(&fields),
                singles,
                (&snapshot, study.frame_columns.length()),
            );
        }
        if self.part.is_none() {
            fields.note_negative_variances(study, &mut self.record, time);
            let members = Vec::from_iter(wanted.into_iter().map(|member| (member, snapshot.member(member))));
            let frame = |folder| {
                fields.write_frame(
                    (folder, step),
                    study,
                    &mut self.grid,
                    flow.space.to_nodes(stepper.eddy_viscosity()),
                    &members,
                )
            };
            written = written.and_then(|()| folder.map_or(Ok(()), frame));
            written = written.and_then(|()| {
                self.append(Log::Lines, |has_header| fields.line_rows(study, time, has_header))
            });
        }
        flow.agree_on_write(written, time)?;
        self.record.frames.push(step);
        self.record.frame_times.extend(flow.options.adaptive.map(|_| (step, time)));
        let listed = folder
            .filter(|_| self.part.is_none())
            .map_or(Ok(()), |folder| results::write_collection(folder, &flow.options, &self.record));
        flow.agree_on_write(listed, time)
    }
}

/// By the polynomial through the recent steps.
fn interpolated(recent: &[(f64, Values)], time: f64) -> Values {
    let mut sums: Values = recent[0].1.iter().map(|column| vec![0.0; column.len()]).collect();
    for (own, values) in recent {
        let others = recent.iter().map(|step| step.0).filter(|other| other != own);
        let weight: f64 = others.map(|other| (time - other) / (own - other)).product();
        sums.iter_mut()
            .flatten()
            .zip(values.iter().flatten())
            .for_each(|(sum, value)| *sum += weight * value);
    }
    sums
}
