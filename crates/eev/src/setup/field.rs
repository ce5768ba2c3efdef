//! A compiled formula, as a field.

use std::cell::Cell;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use eev_dense::{Block, Lanes, Update};
use eev_fem::{Field, Variable, When};
use eev_formula::{Program, Varies};
use eev_mesh::Point;
use eev_stochastic::{KarhunenLoeve, Samples};

use super::members::{Batch, CurrentMembers};

/// What an input of the formulas stands for.
pub(super) enum Meaning {
    Coordinate(usize),
    Time,
    Solution(Variable),
    Variable(usize),
    /// A random field before its mean and scale: the modes, and the columns of their variables.
    Field(String, KarhunenLoeve, Range<usize>),
}

/// What the formulas of a case share.
#[derive(Clone)]
pub(super) struct Context {
    pub current: CurrentMembers,
    pub meanings: Arc<Vec<Meaning>>,
    /// The initial field of each scalar, which stands in for it where there is no solution.
    pub starts: Vec<Arc<dyn Field>>,
}

#[derive(Clone)]
pub(super) struct FormulaField {
    program: Program,
    context: Context,
    /// The inputs that it reads of the solution, and what each is.
    solution: Vec<(usize, Variable)>,
    /// Its derivative by each of those.
    derivatives: OnceLock<Vec<Program>>,
}

impl FormulaField {
    pub fn new(program: Program, context: Context) -> Self {
        let of_input = |(input, meaning): (usize, &Meaning)| match meaning {
            Meaning::Solution(variable) if program.uses(input) => Some((input, *variable)),
            _ => None,
        };
        let solution = context.meanings.iter().enumerate().filter_map(of_input).collect();
        Self { program, context, solution, derivatives: OnceLock::new() }
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Another formula of the same case.
    pub fn with(&self, program: Program) -> Self {
        Self::new(program, self.context.clone())
    }

    /// The same for some members, whichever are running. It must read no scalar.
    pub fn of(&self, batch: &Batch) -> Self {
        let current = CurrentMembers::new(batch.samples.clone());
        Self::new(self.program.clone(), Context { current, ..self.context.clone() })
    }

    /// `load` fills the block of a value of the solution.
    fn run(
        &self,
        program: &Program,
        (points, when): (&[Point], When<'_>),
        load: impl Fn(Variable, &mut Block),
        values: &mut Block,
    ) {
        let samples = self.context.current.get();
        program.evaluate(values, |input, block| {
            let entries = block.row_mut(0).iter_mut().enumerate();
            match &self.context.meanings[input] {
                Meaning::Coordinate(axis) => entries.for_each(|(point, value)| *value = points[point][*axis]),
                Meaning::Time => block.row_mut(0).fill(when.time),
                Meaning::Solution(variable) => load(*variable, block),
                Meaning::Variable(column) => {
                    entries.for_each(|(member, value)| *value = samples.point(when.members[member])[*column])
                }
                Meaning::Field(_, expansion, columns) => {
                    expand((expansion, columns), points, (&samples, when.members), block)
                }
            }
        });
    }

    /// `inputs` has a block for each value that it reads of the solution.
    fn run_on(&self, program: &Program, place: (&[Point], When<'_>), inputs: &[Block], values: &mut Block) {
        let load = |variable: Variable, block: &mut Block| {
            if let Some(index) = self.solution.iter().position(|(_, own)| *own == variable) {
                block.lanes_mut().copy_from_slice(inputs[index].lanes());
            }
        };
        self.run(program, place, load, values);
    }
}

// The modes and the variables of a random field, on the current batch of points.
thread_local!(static EXPANSION: Cell<(Vec<f64>, Block)> = Cell::default());

fn expand(
    (expansion, columns): (&KarhunenLoeve, &Range<usize>),
    points: &[Point],
    (samples, members): (&Samples, &[usize]),
    values: &mut Block,
) {
    let (mut modes, mut variables) = EXPANSION.take();
    modes.resize(points.len() * columns.len(), 0.0);
    expansion.modes(points, &mut modes);
    variables.reshape(columns.len(), members.len());
    for (column, &member) in members.iter().enumerate() {
        for (term, &value) in samples.point(member)[columns.clone()].iter().enumerate() {
            variables.row_mut(term)[column] = value;
        }
    }
    values.multiply(Update::Set, (&modes, columns.len()), &variables);
    EXPANSION.set((modes, variables));
}

impl Field for FormulaField {
    fn changes_in_time(&self) -> bool {
        let mut meanings = self.context.meanings.iter().enumerate();
        meanings.any(|(input, meaning)| matches!(meaning, Meaning::Time) && self.program.uses(input))
    }

    fn follows_shear(&self) -> bool {
        self.solution.iter().any(|(_, variable)| *variable == Variable::ShearRate)
    }

    fn evaluate(&self, points: &[Point], time: f64, members: &[usize], values: &mut Block) {
        self.evaluate_at_shear(points, time, members, &Block::default(), values);
    }

    /// With no shear rates, they count as 1. The scalars are as at the start, and the fluid is at rest.
    fn evaluate_at_shear(
        &self,
        points: &[Point],
        time: f64,
        members: &[usize],
        shear_rates: &Block,
        values: &mut Block,
    ) {
        let load = |variable: Variable, block: &mut Block| match variable {
            Variable::ShearRate if shear_rates.rows() == 0 => block.lanes_mut().fill(Lanes::splat(1.0)),
            Variable::ShearRate => block.lanes_mut().copy_from_slice(shear_rates.lanes()),
            Variable::Scalar(scalar) => self.context.starts[scalar].evaluate(points, 0.0, members, block),
            _ => block.lanes_mut().fill(Lanes::ZERO),
        };
        self.run(&self.program, (points, When { time, members }), load, values);
    }

    fn is_uniform(&self) -> bool {
        matches!(self.program.varies(), Varies::Not | Varies::ByColumn)
    }

    fn reads(&self) -> Vec<Variable> {
        self.solution.iter().map(|(_, variable)| *variable).collect()
    }

    fn evaluate_with(&self, points: &[Point], when: When<'_>, inputs: &[Block], values: &mut Block) {
        self.run_on(&self.program, (points, when), inputs, values);
    }

    fn differentiate(
        &self,
        by: usize,
        points: &[Point],
        when: When<'_>,
        inputs: &[Block],
        slopes: &mut Block,
    ) {
        let derive = || self.solution.iter().map(|(input, _)| self.program.derivative(*input)).collect();
        self.run_on(&self.derivatives.get_or_init(derive)[by], (points, when), inputs, slopes);
    }
}
