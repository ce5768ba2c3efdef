//! Fields that depend on the solution, evaluated on a batch of points.

use eev_dense::Lanes;
use eev_mesh::Point;
use eev_physics::Number;

use crate::field::{Variable, When};
use crate::{Block, Field};

/// Gives a variable, with a row for each point.
pub(crate) type Reader<'a> = &'a dyn Fn(Variable) -> Block;

pub(crate) struct Local<'a> {
    pub positions: &'a [Point],
    pub when: When<'a>,
    pub read: Reader<'a>,
}

impl Local<'_> {
    pub fn zeros(&self, components: usize) -> Block {
        Block::zeros(self.positions.len() * components, self.when.members.len())
    }

    fn inputs(&self, field: &dyn Field) -> Vec<Block> {
        field.reads().into_iter().map(self.read).collect()
    }

    pub fn values(&self, field: &dyn Field, components: usize) -> Block {
        let mut values = self.zeros(components);
        field.evaluate_with(self.positions, self.when, &self.inputs(field), &mut values);
        values
    }

    /// The derivative by one of the variables that the field reads. Where it has none, as √(u²) at rest, it is 0.
    pub fn partial(&self, field: &dyn Field, components: usize, by: usize) -> Block {
        let mut slopes = self.zeros(components);
        field.differentiate(by, self.positions, self.when, &self.inputs(field), &mut slopes);
        let finite = |slope: f64| if slope.is_finite() { slope } else { 0.0 };
        slopes.lanes_mut().iter_mut().for_each(|slopes| *slopes = slopes.map(finite));
        slopes
    }

    /// How the field changes with these changes of the variables.
    pub fn change(&self, field: &dyn Field, components: usize, changes: Reader<'_>) -> Block {
        let mut sums = self.zeros(components);
        for (by, variable) in field.reads().into_iter().enumerate() {
            let slopes = self.partial(field, components, by);
            let changes = changes(variable);
            for row in 0..sums.rows() {
                let terms = slopes.row_lanes(row).iter().zip(changes.row_lanes(row / components));
                for (sum, (&slope, &change)) in sums.row_lanes_mut(row).iter_mut().zip(terms) {
                    *sum += slope * change;
                }
            }
        }
        sums
    }

    /// A scalar field as numbers, row after row. Only dual ones look at the changes.
    pub fn field<R: Number>(&self, field: &dyn Field, changes: Reader<'_>) -> Vec<R> {
        numbers(self.values(field, 1), || self.change(field, 1, changes))
    }

    /// The same for a variable.
    pub fn variable<R: Number>(&self, variable: Variable, changes: Reader<'_>) -> Vec<R> {
        numbers((self.read)(variable), || changes(variable))
    }
}

fn numbers<R: Number>(values: Block, changes: impl FnOnce() -> Block) -> Vec<R> {
    let changes = (R::PARTS > 1).then(changes);
    let slope = |index: usize| changes.as_ref().map_or(Lanes::ZERO, |changes| changes.lanes()[index]);
    values.lanes().iter().enumerate().map(|(index, &value)| R::from_parts(value, slope(index))).collect()
}

/// A block of one column, repeated for so many members.
pub(crate) fn broadcast(single: &Block, members: usize) -> Block {
    let mut block = Block::zeros(single.rows(), members);
    (0..single.rows()).for_each(|row| block.row_lanes_mut(row).fill(Lanes::splat(single.row(row)[0])));
    block
}
