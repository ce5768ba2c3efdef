//! The steps of a program while it is built, each only once.

use std::collections::HashMap;

use crate::operations::{Binary, Operation};
use crate::program::{Step, Varies};

#[derive(Default)]
pub(crate) struct Steps {
    pub list: Vec<(Step, Varies)>,
    known: HashMap<Step, usize>,
}

impl Steps {
    pub fn push(&mut self, step: Step, varies: Varies) -> usize {
        *self.known.entry(step).or_insert_with(|| {
            self.list.push((step, varies));
            self.list.len() - 1
        })
    }

    pub fn number(&mut self, number: f64) -> usize {
        self.push(Step::Constant(number.to_bits()), Varies::Not)
    }

    pub fn call(&mut self, curve: usize, argument: usize) -> usize {
        self.push(Step::Call(curve, argument), self.list[argument].1)
    }

    pub fn apply(&mut self, operation: Operation, operands: &[usize]) -> usize {
        if let (Operation::Binary(Binary::Power), &[base, exponent]) = (operation, operands)
            && let Step::Constant(bits) = self.list[exponent].0
            && let Some(whole) = (1..=8).find(|&whole| f64::from(whole) == f64::from_bits(bits))
        {
            return (1..whole)
                .fold(base, |power, _| self.apply(Operation::Binary(Binary::Multiply), &[power, base]));
        }
        let varies = operands.iter().fold(Varies::Not, |varies, &operand| varies.with(self.list[operand].1));
        self.push(
            Step::Apply(operation, [0, 1, 2].map(|index| *operands.get(index).unwrap_or(&operands[0]))),
            varies,
        )
    }

    /// Only the steps that these outputs need, with the outputs' new places.
    pub fn needed_by(self, outputs: &[usize]) -> (Vec<(Step, Varies)>, Vec<usize>) {
        let mut is_needed = vec![false; self.list.len()];
        outputs.iter().for_each(|&output| is_needed[output] = true);
        for (index, (step, _)) in self.list.iter().enumerate().rev() {
            if is_needed[index] {
                step.operands().iter().for_each(|&operand| is_needed[operand] = true);
            }
        }
        let mut places = Vec::new();
        let mut needed = Vec::new();
        for ((step, varies), is_needed) in self.list.into_iter().zip(is_needed) {
            places.push(needed.len());
            if is_needed {
                needed.push((step.reading(|operand| places[operand]), varies));
            }
        }
        (needed, outputs.iter().map(|&output| places[output]).collect())
    }
}
