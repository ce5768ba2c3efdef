//! The ensemble's mean and variance of all that a [`FrameColumns`] lists, and their files.

use eev_fem::Variable;
use eev_io::vtk::{self, Grid};
use eev_io::{Folder, IoError, Rows, write_atomically};
use eev_mesh::Point;
use eev_stepper::Options;

use super::{Record, names};
use crate::quantities::LEAST_VARIATION;
use crate::setup::{FrameColumns, Patch, Study};

#[derive(Default)]
pub(crate) struct Fields {
    pub mean: Vec<f64>,
    pub variance: Vec<f64>,
}

impl FrameColumns {
    /// Some of the four values at each node.
    pub fn nodal(&self, values: &[f64], components: std::ops::Range<usize>) -> Vec<f64> {
        values[self.at_nodes()].chunks(4).flat_map(|node| &node[components.clone()]).copied().collect()
    }

    /// The shear stress at each node, which is 0 off the walls.
    pub fn wall_shear(&self, values: &[f64]) -> Vec<f64> {
        self.spread_out(&self.walls, &values[self.at_walls()])
    }

    /// The same for what is conducted in of a scalar.
    pub fn wall_flux(&self, scalar: usize, values: &[f64]) -> Vec<f64> {
        self.spread_out(&self.conducting[scalar], &values[self.of_flux(scalar)])
    }

    fn spread_out(&self, patch: &Patch, values: &[f64]) -> Vec<f64> {
        let mut nodal = vec![0.0; self.nodes];
        patch.nodes.iter().zip(values).for_each(|(&node, &value)| nodal[node] = value);
        nodal
    }

    fn arrays(&self, suffix: &str, values: &[f64]) -> Vec<(String, Vec<f64>)> {
        let mut arrays = vec![
            ("velocity".into(), self.nodal(values, 0..3)),
            ("pressure".into(), self.nodal(values, 3..4)),
            ("wall_shear".into(), self.wall_shear(values)),
        ];
        for scalar in 0..self.names.scalars.len() {
            arrays.push((self.names.of(Variable::Scalar(scalar)), values[self.of_scalar(scalar)].to_vec()));
            arrays.push((self.names.of(Variable::WallFlux(scalar)), self.wall_flux(scalar, values)));
        }
        arrays.into_iter().map(|(name, values)| (format!("{name}_{suffix}"), values)).collect()
    }
}

impl Fields {
    pub fn std(&self) -> Vec<f64> {
        self.variance.iter().map(|variance| variance.max(0.0).sqrt()).collect()
    }

    pub fn mean_velocity(&self, columns: &FrameColumns) -> Vec<Point> {
        columns.nodal(&self.mean, 0..3).as_chunks().0.to_vec()
    }

    /// The root of the summed variances of the velocity's components.
    pub fn velocity_spread(&self, columns: &FrameColumns) -> Vec<f64> {
        columns
            .nodal(&self.variance, 0..3)
            .chunks(3)
            .map(|parts| parts.iter().map(|part| part.max(0.0)).sum::<f64>().sqrt())
            .collect()
    }

    pub fn note_negative_variances(&self, study: &Study, record: &mut Record, time: f64) {
        for (name, components) in [("the velocity field", 0..3), ("the pressure field", 3..4)] {
            let [means, variances] = [&self.mean, &self.variance]
                .map(|values| study.frame_columns.nodal(values, components.clone()));
            let scale = means.into_iter().fold(0.0, |largest: f64, mean| largest.max(mean * mean));
            if variances.into_iter().any(|variance| variance < -study.flow.noise().powi(2) * scale) {
                record.note_negative_variance(name, time);
            }
        }
        for (index, scalar) in study.frame_columns.names.scalars.iter().enumerate() {
            let entries = study.frame_columns.of_scalar(index);
            let means = self.mean[entries.clone()].iter().copied();
            let low = means.clone().fold(f64::MAX, f64::min);
            let high = means.fold(f64::MIN, f64::max);
            let noise = study.flow.noise() * (high - low).max(LEAST_VARIATION * high.abs());
            if self.variance[entries].iter().any(|&variance| variance < -noise * noise) {
                record.note_negative_variance(&format!("the field {}", scalar.name), time);
            }
        }
    }

    /// `grid` keeps the encoded mesh for later frames.
    pub fn write_frame(
        &self,
        (folder, step): (&Folder, usize),
        study: &Study,
        grid: &mut Option<Grid>,
        eddy_viscosity: Vec<f64>,
        members: &[(usize, Vec<f64>)],
    ) -> Result<(), IoError> {
        let mut named =
            [study.frame_columns.arrays("mean", &self.mean), study.frame_columns.arrays("std", &self.std())]
                .concat();
        named.push(("eddy_viscosity".into(), eddy_viscosity));
        named.extend(
            members
                .iter()
                .flat_map(|(member, values)| study.frame_columns.arrays(&member.to_string(), values)),
        );
        write_atomically(&folder.file(&names::frame_name(step)), |writer| {
            let encoded = grid.take().map_or_else(|| Grid::new(study.flow.space.mesh()), Ok)?;
            grid.insert(encoded).write(writer, &named)
        })
    }

    /// The rows of `lines.csv`.
    pub fn line_rows(&self, study: &Study, time: f64, has_header: bool) -> Rows {
        let (mut rows, columns) = (Rows::default(), &study.frame_columns);
        if has_header {
            rows.header(["time", "line", "point", "x", "y", "z", "quantity", "mean", "std"]);
        }
        let mut firsts = columns.on_lines().step_by(4);
        let mut extras = columns.extras.iter().zip(columns.of_extras()).peekable();
        for (line, own) in columns.lines.iter().enumerate() {
            for ((point, &(number, at, _)), first) in own.points.iter().enumerate().zip(&mut firsts) {
                let velocity =
                    (0..study.flow.space.dimension()).map(|axis| (Variable::Velocity(axis), first + axis));
                let here = std::iter::from_fn(|| {
                    extras.next_if(|(extra, _)| (extra.line, extra.point) == (line, point))
                });
                let more = here.map(|(extra, entry)| (extra.variable, entry));
                for (variable, entry) in velocity.chain([(Variable::Pressure, first + 3)]).chain(more) {
                    rows.numbers([time]).name(&own.name).numbers([number as f64]).numbers(at);
                    rows.name(&columns.names.of(variable));
                    rows.numbers([self.mean[entry], self.variance[entry].max(0.0).sqrt()]).end();
                }
            }
        }
        rows
    }
}

pub(crate) fn write_collection(folder: &Folder, options: &Options, record: &Record) -> Result<(), IoError> {
    let frames = Vec::from_iter(
        record.frames.iter().map(|&step| (record.frame_time(options, step), names::frame_name(step))),
    );
    write_atomically(&folder.file(names::COLLECTION), |writer| vtk::write_collection(writer, &frames))
}
