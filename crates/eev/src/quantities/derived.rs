//! The quantities that are formulas of the others, of the inputs and of the time.

use eev_fem::Block;
use eev_formula::{Origin, Program, Scope, Varies};
use eev_io::case::{Formula, Source};
use eev_stochastic::Samples;

use crate::Error;
use crate::error::locate_formula;
use crate::inputs::{Inputs, Vocabulary};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Input {
    Time,
    Variable(usize),
    /// A column by its place in the list that the formulas were compiled for.
    Column(usize),
}

pub(super) struct Derived {
    programs: Vec<Program>,
    inputs: Vec<Input>,
}

impl Derived {
    /// `columns` names what they may use besides each other. One whose name no formula can spell is left out.
    pub fn new(
        source: Source<'_>,
        formulas: &[(&str, &Formula)],
        columns: &[&str],
        (random, vocabulary): (&Inputs, &Vocabulary),
    ) -> Result<Self, Error> {
        let (mut scope, mut inputs) = (Scope::default(), Vec::new());
        if formulas.is_empty() {
            return Ok(Self { programs: Vec::new(), inputs });
        }
        let is_quantity =
            |name: &str| columns.contains(&name) || formulas.iter().any(|formula| formula.0 == name);
        let is_data = |name: &str| {
            name == "t"
                || random
                    .columns
                    .iter()
                    .chain(vocabulary.definitions.0.iter().map(|pair| &pair.0))
                    .any(|own| own == name)
        };
        for (name, formula) in formulas {
            // In its own formula, a quantity's name can only mean the input.
            if let Some(word) =
                formula.names().find(|word| is_quantity(word) && is_data(word) && word != name)
            {
                let message = format!(
                    "`{word}` names both a quantity and an input or a definition; rename one of them"
                );
                return Err(source.fault(&["quantities", name], message).into());
            }
        }
        let variables =
            random.columns.iter().enumerate().map(|(column, name)| (name.as_str(), Input::Variable(column)));
        let quantities = columns
            .iter()
            .enumerate()
            .filter(|(_, name)| !is_data(name))
            .map(|(column, &name)| (name, Input::Column(column)));
        for (name, input) in [("t", Input::Time)].into_iter().chain(variables).chain(quantities) {
            inputs.extend(scope.part(name, Varies::ByColumn).ok().map(|_| input));
        }
        let mut is_defined = Vec::new();
        for (name, Formula(text)) in formulas {
            is_defined.extend((!is_data(name) && scope.define(name, text).is_ok()).then_some(*name));
        }
        vocabulary.teach(source, &mut scope)?;
        // A formula with a fault of its own comes first, since it is unknown to those that use it.
        let mut programs =
            Vec::from_iter(formulas.iter().map(|(name, text)| (*name, scope.compile(&[text]))));
        let faulty = |defined: bool| {
            programs
                .iter()
                .position(|(name, program)| program.is_err() && is_defined.contains(name) == defined)
        };
        if let Some((name, Err(mut error))) =
            faulty(false).or(faulty(true)).map(|index| programs.swap_remove(index))
        {
            let solution = &vocabulary.solution;
            let mut words =
                solution.of_scalars().chain(solution.built_in()).map(|variable| solution.of(variable));
            if let Some(word) =
                words.find(|word| error.message.starts_with(&format!("unknown name `{word}`")))
            {
                error.message += &format!(
                    ". The field `{word}` has no single value, so a `Formula` needs a `Probe`, a `Surface`, a `Volume` or a `Bulk` of it"
                );
            }
            return Err(match &error.origin {
                Origin::Definition(other) if is_defined.contains(&other.as_str()) => {
                    source.fault_in_formula(&["quantities", other, "0"], error.offset, &error).into()
                }
                _ => locate_formula(source, &["quantities", name], &error),
            });
        }
        Ok(Self { programs: programs.into_iter().filter_map(|(_, program)| program.ok()).collect(), inputs })
    }

    pub fn count(&self) -> usize {
        self.programs.len()
    }

    pub fn reads(&self, formula: usize, is_it: impl Fn(Input) -> bool) -> bool {
        self.inputs
            .iter()
            .enumerate()
            .any(|(index, &input)| is_it(input) && self.programs[formula].uses(index))
    }

    /// `columns` needs only those that this formula reads.
    pub fn evaluate(&self, formula: usize, columns: &[Vec<f64>], time: f64, samples: &Samples) -> Vec<f64> {
        let mut values = Block::zeros(1, samples.count());
        self.programs[formula].evaluate(&mut values, |input, block| {
            for (member, value) in block.row_mut(0).iter_mut().enumerate() {
                *value = match self.inputs[input] {
                    Input::Time => time,
                    Input::Variable(column) => samples.point(member)[column],
                    Input::Column(column) => columns[column][member],
                };
            }
        });
        values.row(0).to_vec()
    }
}
