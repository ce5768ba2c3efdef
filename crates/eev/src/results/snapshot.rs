//! The members' values at one step, in the order of a [`FrameColumns`], read from the stepper as they are needed.

use std::ops::Range;

use eev_fem::{Block, Moment, Space, Variable, When};
use eev_stepper::{Stepper, Team};
use rayon::prelude::*;

use super::Fields;
use crate::inputs::carries_density;
use crate::setup::{FrameColumns, Patch};

pub(crate) struct Snapshot<'a> {
    space: &'a Space,
    team: &'a dyn Team,
    columns: &'a FrameColumns,
    densities: &'a [f64],
    stencils: Vec<Vec<usize>>,
    of_scalars: Range<usize>,
    panels: Vec<Panel<'a>>,
}

struct Panel<'a> {
    members: &'a [usize],
    state: &'a Block,
    /// The values that are not those of the nodes, in their order.
    rest: Block,
}

/// A row for each value that is not one of the nodes'.
fn rest(space: &Space, columns: &FrameColumns, moment: Moment<'_>, densities: &[f64]) -> Block {
    let Moment { state, when: When { members, .. }, .. } = moment;
    let mut values = Vec::new();
    let mut add = |variable: Variable, row: &[f64]| {
        let factor = |member: usize| if carries_density(variable) { densities[member] } else { 1.0 };
        values.extend(row.iter().zip(members).map(|(value, &member)| factor(member) * value));
    };
    let on_patch =
        |variable, Patch { facets, nodes }: &Patch| space.at_wall_nodes(variable, facets, nodes, moment);

    let stresses = on_patch(Variable::WallShear, &columns.walls);
    (0..stresses.rows()).for_each(|row| add(Variable::WallShear, stresses.row(row)));
    for &(_, _, location) in columns.lines.iter().flat_map(|line| &line.points) {
        let samples = space.sample(state, location);
        for axis in 0..3 {
            add(
                Variable::Velocity(axis),
                &Vec::from_iter(samples.iter().map(|sample| sample.velocity[axis])),
            );
        }
        add(Variable::Pressure, &Vec::from_iter(samples.iter().map(|sample| sample.pressure)));
    }
    for (scalar, patch) in columns.conducting.iter().enumerate() {
        let fluxes = on_patch(Variable::WallFlux(scalar), patch);
        (0..fluxes.rows()).for_each(|row| add(Variable::WallFlux(scalar), fluxes.row(row)));
    }
    for extra in &columns.extras {
        if let Some(place) = extra.facet {
            add(extra.variable, &space.on_facet(place, extra.variable, moment));
        } else if let Variable::Scalar(scalar) = extra.variable {
            let (_, _, location) = columns.lines[extra.line].points[extra.point];
            add(extra.variable, space.scalars_at(state, location).row(scalar));
        }
    }
    Block::from_fn(values.len() / members.len().max(1), members.len(), |row, column| {
        values[row * members.len() + column]
    })
}

impl<'a> Snapshot<'a> {
    pub fn new(stepper: &'a Stepper, columns: &'a FrameColumns, densities: &'a [f64]) -> Self {
        let space = stepper.space();
        let viscosity = &*stepper.plan().problem().viscosity;
        let panel = |(members, state): (&'a [usize], &'a Block)| {
            let moment = Moment { state, when: When { time: stepper.time(), members }, viscosity };
            Panel { members, state, rest: rest(space, columns, moment, densities) }
        };
        Self {
            space,
            team: &*stepper.plan().options().team,
            columns,
            densities,
            stencils: space.pressure_stencils(),
            of_scalars: columns.of_scalars(),
            panels: stepper.states().map(panel).collect(),
        }
    }

    fn value(&self, entry: usize, Panel { members, state, rest }: &Panel<'_>, column: usize) -> f64 {
        let nodes = self.columns.nodes;
        match (entry / 4, entry % 4) {
            _ if entry >= self.of_scalars.end => rest.row(entry - 4 * nodes - self.of_scalars.len())[column],
            _ if entry >= self.of_scalars.start => {
                let place = entry - self.of_scalars.start;
                state.row(self.space.layout().scalar_unknown(place / nodes, place % nodes))[column]
            }
            (node, _) if node >= nodes => rest.row(entry - 4 * nodes)[column],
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
