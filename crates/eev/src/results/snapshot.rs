//! The members' values at one step, in the order of a [`FrameColumns`], read from the stepper as they are needed.

use eev_fem::{Block, Space};
use eev_stepper::{Stepper, Team};
use rayon::prelude::*;

use super::Fields;
use crate::setup::FrameColumns;

pub(crate) struct Snapshot<'a> {
    space: &'a Space,
    team: &'a dyn Team,
    columns: &'a FrameColumns,
    densities: &'a [f64],
    stencils: Vec<Vec<usize>>,
    panels: Vec<Panel<'a>>,
}

struct Panel<'a> {
    members: &'a [usize],
    state: &'a Block,
    /// The values on the walls and on the lines.
    rest: Block,
}

impl<'a> Snapshot<'a> {
    pub fn new(stepper: &'a Stepper, columns: &'a FrameColumns, densities: &'a [f64]) -> Self {
        let (space, viscosity) = (stepper.space(), &*stepper.plan().problem().viscosity);
        let panel = |(members, state): (&'a [usize], &'a Block)| {
            let shear = space.nodal_shear(
                &columns.walls,
                &columns.wall_nodes,
                state,
                (viscosity, stepper.time(), members),
            );
            let samples = Vec::from_iter(
                columns.lines.iter().flat_map(|line| &line.points).map(|point| space.sample(state, point.2)),
            );
            let value = |row: usize, column: usize| match row
                .checked_sub(shear.rows())
                .map(|row| (&samples[row / 4][column], row % 4))
            {
                None => densities[members[column]] * shear.row(row)[column],
                Some((sample, 3)) => densities[members[column]] * sample.pressure,
                Some((sample, axis)) => sample.velocity[axis],
            };
            Panel {
                members,
                state,
                rest: Block::from_fn(shear.rows() + 4 * samples.len(), members.len(), value),
            }
        };
        Self {
            space,
            team: &*stepper.plan().options().team,
            columns,
            densities,
            stencils: space.pressure_stencils(),
            panels: stepper.states().map(panel).collect(),
        }
    }

    fn value(&self, entry: usize, Panel { members, state, rest }: &Panel<'_>, column: usize) -> f64 {
        match (entry / 4, entry % 4) {
            (node, _) if node >= self.columns.nodes => rest.row(entry - 4 * self.columns.nodes)[column],
            (node, 3) => {
                let sum: f64 = self.stencils[node].iter().map(|&unknown| state.row(unknown)[column]).sum();
                self.densities[members[column]] * sum / self.stencils[node].len() as f64
            }
            (node, axis) => {
                self.space.velocity_unknowns(node).nth(axis).map_or(0.0, |row| state.row(row)[column])
            }
        }
    }

    /// Sums what each process makes of each entry.
    fn gather(&self, of_entry: impl Fn(usize) -> f64 + Sync + Send) -> Vec<f64> {
        let mut values: Vec<f64> =
            (0..self.columns.length()).into_par_iter().with_min_len(1024).map(of_entry).collect();
        self.team.sum(&mut values);
        values
    }

    fn sum(&self, term: impl Fn(usize, usize, f64) -> f64 + Sync) -> Vec<f64> {
        self.gather(|entry| {
            let of_panel = |panel: &Panel<'_>| -> f64 {
                panel
                    .members
                    .iter()
                    .enumerate()
                    .map(|(column, &member)| term(entry, member, self.value(entry, panel, column)))
                    .sum()
            };
            self.panels.iter().map(of_panel).sum()
        })
    }

    pub fn member(&self, member: usize) -> Vec<f64> {
        let own =
            self.panels.iter().find_map(|panel| Some((panel, panel.members.binary_search(&member).ok()?)));
        self.gather(|entry| own.map_or(0.0, |(panel, column)| self.value(entry, panel, column)))
    }

    /// Two passes, so that a large mean costs the variance no digits.
    pub fn fields(&self, weights: &[f64]) -> Fields {
        let mean = self.sum(|_, member, value| weights[member] * value);
        Fields {
            variance: self.sum(|entry, member, value| weights[member] * (value - mean[entry]).powi(2)),
            mean,
        }
    }
}
