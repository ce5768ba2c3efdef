//! A compiled formula, as a field.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use eev_dense::{Block, Lanes, Update};
use eev_fem::Field;
use eev_formula::{Program, Varies};
use eev_mesh::Point;
use eev_stochastic::KarhunenLoeve;

use super::members::{Batch, CurrentMembers};

/// What an input of the formulas stands for.
pub(super) enum Meaning {
    Coordinate(usize),
    Time,
    /// It is the last, unless the case has taken its name.
    ShearRate,
    Variable(usize),
    /// A random field before its mean and scale: the modes, and the columns of their variables.
    Field(String, KarhunenLoeve, Range<usize>),
}

#[derive(Clone)]
pub(super) struct FormulaField {
    pub program: Program,
    pub current: CurrentMembers,
    pub meanings: Arc<Vec<Meaning>>,
}

impl FormulaField {
    /// The same for some members, whichever are running.
    pub fn of(&self, batch: &Batch) -> Self {
        Self { current: CurrentMembers::new(batch.samples.clone()), ..self.clone() }
    }

    fn reads(&self, is_it: impl Fn(&Meaning) -> bool) -> bool {
        self.meanings.iter().enumerate().any(|(input, meaning)| is_it(meaning) && self.program.uses(input))
    }
}

// The modes and the variables of a random field, on the current batch of points.
thread_local!(static EXPANSION: Cell<(Vec<f64>, Block)> = Cell::default());

impl Field for FormulaField {
    fn changes_in_time(&self) -> bool {
        self.reads(|meaning| matches!(meaning, Meaning::Time))
    }

    fn follows_shear(&self) -> bool {
        matches!(self.meanings.last(), Some(Meaning::ShearRate)) && self.program.uses(self.meanings.len() - 1)
    }

    fn evaluate(&self, points: &[Point], time: f64, members: &[usize], values: &mut Block) {
        self.evaluate_at_shear(points, time, members, &Block::default(), values);
    }

    /// With no shear rates, they count as 1.
    fn evaluate_at_shear(
        &self,
        points: &[Point],
        time: f64,
        members: &[usize],
        shear_rates: &Block,
        values: &mut Block,
    ) {
        let samples = self.current.get();
        let variable = |column: usize, member: usize| samples.point(members[member])[column];
        self.program.evaluate(values, |input, block| {
            let entries = block.row_mut(0).iter_mut().enumerate();
            match &self.meanings[input] {
                Meaning::Coordinate(axis) => entries.for_each(|(point, value)| *value = points[point][*axis]),
                Meaning::Time => block.row_mut(0).fill(time),
                Meaning::ShearRate if shear_rates.rows() == 0 => block.lanes_mut().fill(Lanes::splat(1.0)),
                Meaning::ShearRate => block.lanes_mut().copy_from_slice(shear_rates.lanes()),
                Meaning::Variable(column) => {
                    entries.for_each(|(member, value)| *value = variable(*column, member))
                }
                Meaning::Field(_, expansion, columns) => {
                    let (mut modes, mut variables) = EXPANSION.take();
                    modes.resize(points.len() * columns.len(), 0.0);
                    expansion.modes(points, &mut modes);
                    variables.reshape(columns.len(), members.len());
                    for (column, &member) in members.iter().enumerate() {
                        for (term, &value) in samples.point(member)[columns.clone()].iter().enumerate() {
                            variables.row_mut(term)[column] = value;
                        }
                    }
                    block.multiply(Update::Set, (&modes, columns.len()), &variables);
                    EXPANSION.set((modes, variables));
                }
            }
        });
    }

    fn is_uniform(&self) -> bool {
        matches!(self.program.varies(), Varies::Not | Varies::ByColumn)
    }
}
