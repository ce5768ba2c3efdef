//! The ensemble's fields at the nodes, and their files.

use eev_io::vtk::{self, Grid};
use eev_io::{Folder, IoError, write_atomically};
use eev_mesh::Point;
use eev_stepper::Stepper;
use rayon::prelude::*;

use super::record::Record;
use super::{Run, files};
use crate::Error;

/// The velocity's three components and the pressure.
type Nodal = Vec<[f64; 4]>;

pub(super) struct Fields {
    mean: Nodal,
    variance: Nodal,
}

/// Calls `visit(member, component, value)` for this process's members at a node.
fn visit_node(
    states: &[(&[usize], &eev_fem::Block)],
    unknowns: std::ops::Range<usize>,
    stencil: &[usize],
    mut visit: impl FnMut(usize, usize, f64),
) {
    for (members, state) in states {
        for (component, unknown) in unknowns.clone().enumerate() {
            members
                .iter()
                .zip(state.row(unknown))
                .for_each(|(&member, &value)| visit(member, component, value));
        }
        for (column, &member) in members.iter().enumerate() {
            visit(
                member,
                3,
                stencil.iter().map(|&unknown| state.row(unknown)[column]).sum::<f64>() / stencil.len() as f64,
            );
        }
    }
}

/// Σ term(node, member, component, value) over the whole ensemble.
fn sum_over_members(
    stepper: &Stepper,
    stencils: &[Vec<usize>],
    term: impl Fn(usize, usize, usize, f64) -> f64 + Sync,
) -> Nodal {
    let (space, states) = (stepper.space(), stepper.states().collect::<Vec<_>>());
    let at_node = |(node, stencil): (usize, &Vec<usize>)| {
        let mut sums = [0.0; 4];
        visit_node(&states, space.velocity_unknowns(node), stencil, |member, component, value| {
            sums[component] += term(node, member, component, value);
        });
        sums
    };
    let mut sums: Nodal = stencils.par_iter().enumerate().map(at_node).collect();
    stepper.plan().options().team.sum(sums.as_flattened_mut());
    sums
}

impl Fields {
    /// Two passes, so that a large mean costs the variance no digits.
    pub fn new(stepper: &Stepper, weights: &[f64]) -> Self {
        let stencils = stepper.space().pressure_stencils();
        let mean = sum_over_members(stepper, &stencils, |_, member, _, value| weights[member] * value);
        let variance = sum_over_members(stepper, &stencils, |node, member, component, value| {
            weights[member] * (value - mean[node][component]).powi(2)
        });
        Self { mean, variance }
    }

    pub fn mean_velocity(&self) -> Vec<Point> {
        self.mean.iter().map(|&[x, y, z, _]| [x, y, z]).collect()
    }

    /// The root of the summed variances of the velocity's components.
    pub fn velocity_spread(&self) -> Vec<f64> {
        self.variance
            .iter()
            .map(|variance| variance[..3].iter().map(|v| v.max(0.0)).sum::<f64>().sqrt())
            .collect()
    }

    fn has_negative_variance(&self, components: std::ops::Range<usize>, noise: f64) -> bool {
        let values = |nodal: &'_ Nodal| {
            nodal.iter().flat_map(|values| values[components.clone()].to_vec()).collect::<Vec<_>>()
        };
        let scale = values(&self.mean).into_iter().fold(0.0, |largest: f64, mean| largest.max(mean * mean));
        values(&self.variance).into_iter().any(|variance| variance < -noise * noise * scale)
    }
}

fn arrays(suffix: &str, nodal: &Nodal) -> [(String, Vec<f64>); 2] {
    [
        (format!("velocity_{suffix}"), nodal.iter().flat_map(|values| &values[..3]).copied().collect()),
        (format!("pressure_{suffix}"), nodal.iter().map(|values| values[3]).collect()),
    ]
}

impl Run<'_> {
    pub(super) fn write_fields(&mut self) -> Result<(), Error> {
        let (stepper, space) = (&self.stepper, self.stepper.space());
        let fields = Fields::new(stepper, self.study.inputs.samples.weights());
        for (name, components) in [("the velocity field", 0..3), ("the pressure field", 3..4)] {
            if fields.has_negative_variance(components, self.noise()) {
                self.record.note_negative_variance(name, stepper.time());
            }
        }
        let std = fields
            .variance
            .iter()
            .map(|variance| variance.map(|variance| variance.max(0.0).sqrt()))
            .collect();
        let mut named = [arrays("mean", &fields.mean), arrays("std", &std)].concat();
        named.push(("eddy_viscosity".into(), space.to_nodes(stepper.eddy_viscosity())));
        let wanted = std::collections::BTreeSet::from_iter(&self.study.file.case.output.members);
        let stencils = if wanted.is_empty() { Vec::new() } else { space.pressure_stencils() };
        for &wanted in wanted {
            let alone = sum_over_members(
                stepper,
                &stencils,
                |_, member, _, value| if member == wanted { value } else { 0.0 },
            );
            named.extend(arrays(&wanted.to_string(), &alone));
        }

        let step = self.step();
        let written = self.files.as_ref().map_or(Ok(()), |files| {
            write_atomically(&files.folder.file(&files::frame_name(step)), |writer| {
                let grid = self.grid.take().map_or_else(|| Grid::new(space.mesh()), Ok)?;
                self.grid.insert(grid).write(writer, &named)
            })?;
            self.record.frames.push(step);
            self.record.frames.dedup();
            self.record.frame_times.extend(stepper.plan().options().adaptive.map(|_| (step, stepper.time())));
            write_collection(&files.folder, stepper, &self.record)
        });
        self.agree(written.map_err(|error| self.cannot_write(error)))
    }
}

pub(super) fn write_collection(folder: &Folder, stepper: &Stepper, record: &Record) -> Result<(), IoError> {
    let time =
        |step: usize| record.frame_times.get(&step).copied().unwrap_or(stepper.plan().options().time(step));
    let frames: Vec<_> = record.frames.iter().map(|&step| (time(step), files::frame_name(step))).collect();
    write_atomically(&folder.file(files::COLLECTION), |writer| vtk::write_collection(writer, &frames))
}
