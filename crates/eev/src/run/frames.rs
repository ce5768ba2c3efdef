//! Writes the fields as a run goes: as frames to look at, and as stores that later members can be merged with.

use eev_io::IoError;
use eev_io::vtk::Grid;

use super::output::Output;
use super::store;
use crate::Failure;
use crate::driver::{Observer, Run};
use crate::results::names::Log;
use crate::results::{self, Fields, Snapshot};

pub(super) struct FrameWriter<'a> {
    output: &'a Output<'a>,
    /// The mesh, once it is encoded.
    grid: Option<Grid>,
}

impl Observer for FrameWriter<'_> {
    fn at_start(&mut self, run: &mut Run<'_>) -> Result<(), Failure> {
        self.after_step(run, 0.0)
    }

    fn after_step(&mut self, run: &mut Run<'_>, before: f64) -> Result<(), Failure> {
        if !run.is_due(before, run.flow.output().fields_every) {
            return Ok(());
        }
        run.find_pressures()?;
        self.write(run)
    }

    fn on_failure(&mut self, run: &mut Run<'_>, _failure: &mut Failure) -> Result<(), Failure> {
        self.write(run)
    }
}

impl<'a> FrameWriter<'a> {
    pub fn new(output: &'a Output<'a>) -> Self {
        Self { output, grid: None }
    }

    /// Writes the newest level, unless that is done.
    pub fn write(&mut self, run: &mut Run<'_>) -> Result<(), Failure> {
        let flow = run.flow;
        let step = run.stepper.progress().steps;
        let time = run.stepper.time();
        if run.record.frames.last() == Some(&step) {
            return Ok(());
        }
        flow.agree_on_write(self.write_files(run), time)?;
        run.record.frames.push(step);
        run.record.frame_times.insert(step, time);
        let listed = match (self.output.folder, self.output.merger) {
            (Some(folder), None) => results::write_collection(folder, &flow.options, &run.record),
            _ => Ok(()),
        };
        flow.agree_on_write(listed, time)
    }

    /// The values are gathered from all processes, so a write that fails must not end this early.
    fn write_files(&mut self, run: &mut Run<'_>) -> Result<(), IoError> {
        let Output { study, merger, folder, .. } = *self.output;
        let Run { flow, batch, densities, stepper, record } = run;
        let step = stepper.progress().steps;
        let time = stepper.time();
        let snapshot = Snapshot::new(stepper, &study.frame_columns, densities);
        let is_pooled = merger.map_or(flow.inputs.has_equal_weights(), |merger| merger.is_pooled);
        let has_moments = is_pooled || merger.is_none();
        let fields = if has_moments { snapshot.fields(batch.samples.weights()) } else { Fields::default() };
        let places = 0..batch.numbers.len();
        let wanted = Vec::from_iter(
            places.clone().filter(|&place| flow.output().members.contains(&batch.numbers[place])),
        );

        let mut stored = Ok(());
        if flow.model.has_independent_members() && batch.samples.dimension() > 0 {
            let singles = if is_pooled { wanted.clone() } else { places.collect() };
            let pool = is_pooled.then_some(&fields);
            stored = store::write(folder, step, pool, singles, (&snapshot, study.frame_columns.length()));
        }
        if merger.is_some() {
            return stored;
        }
        fields.note_negative_variances(study, record, time);
        let members = Vec::from_iter(wanted.into_iter().map(|member| (member, snapshot.member(member))));
        stored?;
        let Some(folder) = folder else { return Ok(()) };
        let eddy_viscosity = flow.space.to_nodes(stepper.eddy_viscosity());
        fields.write_frame((folder, step), study, &mut self.grid, eddy_viscosity, &members)?;
        self.output.append(Log::Lines, |has_header| fields.line_rows(study, time, has_header))
    }
}
