//! The ensemble's mean and variance of all that a [`FrameColumns`] lists, and their files.

use eev_io::vtk::{self, Grid};
use eev_io::{Folder, IoError, Rows, write_atomically};
use eev_mesh::Point;
use eev_stepper::Options;

use super::{Record, names};
use crate::setup::{FrameColumns, Study};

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
        let mut nodal = vec![0.0; self.nodes];
        self.wall_nodes.iter().zip(&values[self.at_walls()]).for_each(|(&node, &value)| nodal[node] = value);
        nodal
    }

    fn arrays(&self, suffix: &str, values: &[f64]) -> [(String, Vec<f64>); 3] {
        let arrays = [
            ("velocity", self.nodal(values, 0..3)),
            ("pressure", self.nodal(values, 3..4)),
            ("wall_shear", self.wall_shear(values)),
        ];
        arrays.map(|(name, values)| (format!("{name}_{suffix}"), values))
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
        let points =
            columns.lines.iter().flat_map(|line| line.points.iter().map(move |point| (&line.name, point)));
        for ((name, &(index, at, _)), first) in points.zip(columns.on_lines().step_by(4)) {
            for component in (0..study.flow.space.dimension()).chain([3]) {
                let (mean, variance) = (self.mean[first + component], self.variance[first + component]);
                rows.numbers([time])
                    .name(name)
                    .numbers([index as f64])
                    .numbers(at)
                    .name(["ux", "uy", "uz", "p"][component]);
                rows.numbers([mean, variance.max(0.0).sqrt()]).end();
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
