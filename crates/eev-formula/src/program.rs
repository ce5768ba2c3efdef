use std::cell::RefCell;
use std::sync::Arc;

use eev_dense::{Block, vectorized};

use crate::curve::{Beyond, Curve};
use crate::operations::{Operand, Operation, select};

/// What a value depends on. Rows are usually points, and columns ensemble members.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Varies {
    /// On neither, like the time.
    Not,
    /// On the row, like a coordinate.
    ByRow,
    /// On the column, like a random variable.
    ByColumn,
    /// On both, like a random field.
    ByBoth,
}

impl Varies {
    pub(crate) fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::Not, varies) | (varies, Self::Not) => varies,
            _ if self == other => self,
            _ => Self::ByBoth,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    /// The bits of a number.
    Constant(u64),
    Input(usize),
    /// The operands are earlier steps. Those past the arity repeat the first.
    Apply(Operation, [usize; 3]),
    /// A curve of the scope, and the step that is its argument.
    Call(usize, usize),
}

impl Step {
    pub fn operands(&self) -> &[usize] {
        match self {
            Self::Apply(_, operands) => operands,
            Self::Call(_, argument) => std::slice::from_ref(argument),
            Self::Constant(_) | Self::Input(_) => &[],
        }
    }

    /// The same step, after its operands have moved.
    pub fn reading(self, place: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::Apply(operation, operands) => Self::Apply(operation, operands.map(place)),
            Self::Call(curve, argument) => Self::Call(curve, place(argument)),
            Self::Constant(_) | Self::Input(_) => self,
        }
    }
}

/// Compiled formulas, with their common parts shared.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) steps: Vec<(Step, Varies)>,
    /// The block that holds each step's values. Blocks are reused once their last reader has run.
    registers: Vec<usize>,
    pub(crate) outputs: Vec<usize>,
    pub(crate) curves: Vec<Arc<Curve>>,
}

thread_local!(static REGISTERS: RefCell<Vec<Block>> = const { RefCell::new(Vec::new()) });

impl Program {
    pub(crate) fn new(steps: Vec<(Step, Varies)>, outputs: Vec<usize>, curves: Vec<Arc<Curve>>) -> Self {
        let mut last_reader: Vec<usize> = (0..steps.len()).collect();
        for (index, &(step, _)) in steps.iter().enumerate() {
            step.operands().iter().for_each(|&operand| last_reader[operand] = index);
        }
        outputs.iter().for_each(|&output| last_reader[output] = usize::MAX);
        let (mut registers, mut free, mut count) = (Vec::new(), Vec::new(), 0..);
        for (index, &(step, _)) in steps.iter().enumerate() {
            registers.extend(free.pop().or_else(|| count.next()));
            for operand in step.operands().iter().copied().chain([index]) {
                if last_reader[operand] == index {
                    last_reader[operand] = usize::MAX;
                    free.push(registers[operand]);
                }
            }
        }
        Self { steps, registers, outputs, curves }
    }

    /// Whether any of the formulas reads this input.
    pub fn uses(&self, input: usize) -> bool {
        self.steps.iter().any(|&(step, _)| step == Step::Input(input))
    }

    /// The curves that it reads and that do not repeat, each by its index, with a copy of the program in which
    /// that curve alone has ends. Only where it is read beyond them does the copy differ from the last, which has none.
    #[doc(hidden)]
    pub fn by_ends(&self) -> (Vec<(usize, Self)>, Self) {
        let with_ends = |kept: Option<usize>| {
            let mut copy = self.clone();
            for (index, curve) in copy.curves.iter_mut().enumerate() {
                if curve.beyond == Beyond::Undefined && Some(index) != kept {
                    Arc::make_mut(curve).beyond = Beyond::Holds;
                }
            }
            copy
        };
        let is_read = |&index: &usize| {
            self.steps.iter().any(|(step, _)| matches!(step, Step::Call(own, _) if *own == index))
        };
        let ending = (0..self.curves.len()).filter(|&index| self.curves[index].beyond == Beyond::Undefined);
        (ending.filter(is_read).map(|index| (index, with_ends(Some(index)))).collect(), with_ends(None))
    }

    /// What the formulas depend on.
    pub fn varies(&self) -> Varies {
        self.outputs.iter().fold(Varies::Not, |varies, &output| varies.with(self.steps[output].1))
    }

    /// Whether every formula is a plain zero.
    pub fn is_zero(&self) -> bool {
        self.outputs.iter().all(|&output| self.steps[output].0 == Step::Constant(0))
    }

    /// Fills `values`: with n formulas, row `n * r + f` gets formula `f` at row `r`.
    ///
    /// `load` fills the block for an input. That has one row, with one value, or one for each row, or one
    /// for each column; only for [`Varies::ByBoth`] does it have all rows and columns.
    pub fn evaluate(&self, values: &mut Block, mut load: impl FnMut(usize, &mut Block)) {
        if values.lanes().is_empty() || self.outputs.is_empty() {
            return;
        }
        let (rows, columns) = (values.rows() / self.outputs.len(), values.columns());
        let mut blocks = REGISTERS.take();
        for (&(step, varies), &register) in self.steps.iter().zip(&self.registers) {
            blocks.resize_with(blocks.len().max(register + 1), Block::default);
            let mut target = std::mem::take(&mut blocks[register]);
            match varies {
                Varies::Not => target.reshape(1, 1),
                Varies::ByRow => target.reshape(1, rows),
                Varies::ByColumn => target.reshape(1, columns),
                Varies::ByBoth => target.reshape(rows, columns),
            }
            let (width, operand) = (target.width(), |step: usize| self.operand(&blocks, step, varies));
            match step {
                Step::Constant(bits) => target.row_mut(0)[0] = f64::from_bits(bits),
                Step::Input(input) => load(input, &mut target),
                Step::Apply(Operation::Unary(function), [source, ..]) => {
                    function.apply(target.lanes_mut(), blocks[self.registers[source]].lanes());
                }
                Step::Apply(Operation::Binary(operator), [left, right, _]) => {
                    operator.apply(target.lanes_mut(), width, operand(left), operand(right));
                }
                Step::Call(curve, argument) => {
                    for (target, source) in
                        target.lanes_mut().iter_mut().zip(blocks[self.registers[argument]].lanes())
                    {
                        *target = source.map(|argument| self.curves[curve].at(argument));
                    }
                }
                Step::Apply(Operation::Select, operands) => {
                    select(target.lanes_mut(), width, operands.map(operand))
                }
            }
            blocks[register] = target;
        }
        let width = values.width();
        for (formula, &output) in self.outputs.iter().enumerate() {
            let source = self.operand(&blocks, output, Varies::ByBoth);
            vectorized(
                #[inline(always)]
                || {
                    for (row, target) in values.lanes_mut()[formula * width..]
                        .chunks_mut(self.outputs.len() * width)
                        .enumerate()
                    {
                        for (lane, target) in target[..width].iter_mut().enumerate() {
                            *target = source.get(row, lane, width);
                        }
                    }
                },
            );
        }
        REGISTERS.set(blocks);
    }

    fn operand<'a>(&self, blocks: &'a [Block], step: usize, reader: Varies) -> Operand<'a> {
        let block = &blocks[self.registers[step]];
        match self.steps[step].1 {
            varies if varies == reader => Operand::Full(block.lanes()),
            Varies::ByColumn => Operand::Repeated(block.lanes()),
            Varies::Not => Operand::Constant(block.row(0)[0]),
            _ => Operand::Spread(block.row(0)),
        }
    }
}
