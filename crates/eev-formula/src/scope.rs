use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use crate::operations::FUNCTIONS;
use crate::parse::{Term, is_name, parse};
use crate::program::Step;
use crate::steps::Steps;
use crate::{Curve, FormulaError, MOST_DEPTH, MOST_OPERATIONS, Origin, Program, Varies, suggestion};

/// The names that formulas may use. `pi` is always among them.
#[derive(Clone, Debug)]
pub struct Scope {
    names: BTreeMap<String, Meaning>,
    inputs: usize,
    curves: Vec<(String, Arc<Curve>)>,
}

#[derive(Clone, Debug)]
enum Meaning {
    Input(usize, Varies),
    Definition(Vec<Term>),
}

impl Default for Scope {
    fn default() -> Self {
        let pi = Meaning::Definition(vec![Term::Number(std::f64::consts::PI)]);
        Self { names: BTreeMap::from([("pi".into(), pi)]), inputs: 0, curves: Vec::new() }
    }
}

impl Scope {
    /// Declares an input and returns its index. Inputs count from 0.
    pub fn input(&mut self, name: &str, varies: Varies) -> Result<usize, FormulaError> {
        self.declare(name, Meaning::Input(self.inputs, varies))?;
        self.inputs += 1;
        Ok(self.inputs - 1)
    }

    /// The same for a part of something, whose name may have dots, as in `probe.p`.
    pub fn part(&mut self, name: &str, varies: Varies) -> Result<usize, FormulaError> {
        if !name.contains('.') || !name.split('.').all(is_name) || self.has(name) {
            return self.input(name, varies);
        }
        self.names.insert(name.into(), Meaning::Input(self.inputs, varies));
        self.inputs += 1;
        Ok(self.inputs - 1)
    }

    /// Declares a function of one argument. Curves count from 0.
    pub fn curve(&mut self, name: &str, curve: Arc<Curve>) -> Result<(), FormulaError> {
        Self::default().input(name, Varies::Not)?;
        if self.functions().any(|known| known == name) {
            return Err(error(
                format!("`{name}` is a function already"),
                &Origin::Definition(name.into()),
                0,
            ));
        }
        self.curves.push((name.into(), curve));
        Ok(())
    }

    /// Whether a name is taken.
    pub fn has(&self, name: &str) -> bool {
        self.names.contains_key(name)
    }

    fn functions(&self) -> impl Iterator<Item = &str> {
        FUNCTIONS.iter().map(|(name, _)| *name).chain(self.curves.iter().map(|(name, _)| name.as_str()))
    }

    /// Names a formula. Definitions may use each other in any order, so only the syntax is checked now.
    pub fn define(&mut self, name: &str, text: &str) -> Result<(), FormulaError> {
        let terms = parse(text)
            .map_err(|(message, offset)| error(message, &Origin::Definition(name.into()), offset))?;
        self.declare(name, Meaning::Definition(terms))
    }

    /// Compiles formulas that are evaluated together.
    pub fn compile(&self, texts: &[impl AsRef<str>]) -> Result<Program, FormulaError> {
        let mut compiler =
            Compiler { scope: self, steps: Steps::default(), defined: HashMap::new(), open: Vec::new() };
        let mut outputs = Vec::new();
        for (index, text) in texts.iter().enumerate() {
            let origin = Origin::Formula(index);
            let terms = parse(text.as_ref()).map_err(|(message, offset)| error(message, &origin, offset))?;
            outputs.push(compiler.formula(&terms, &origin)?);
        }
        Ok(Program::new(
            compiler.steps.list,
            outputs,
            self.curves.iter().map(|(_, curve)| curve.clone()).collect(),
        ))
    }

    fn declare(&mut self, name: &str, meaning: Meaning) -> Result<(), FormulaError> {
        let message = if !is_name(name) {
            format!(
                "`{name}` cannot be used in formulas: a name has letters, digits and `_`, and no digit first"
            )
        } else if self.names.contains_key(name) {
            format!("the name `{name}` is already taken")
        } else {
            self.names.insert(name.into(), meaning);
            return Ok(());
        };
        Err(error(message, &Origin::Definition(name.into()), 0))
    }
}

fn error(message: String, origin: &Origin, offset: usize) -> FormulaError {
    FormulaError { message, origin: origin.clone(), offset }
}

struct Compiler<'a> {
    scope: &'a Scope,
    steps: Steps,
    defined: HashMap<&'a str, usize>,
    /// The definitions that are being compiled, outermost first.
    open: Vec<&'a str>,
}

impl Compiler<'_> {
    fn formula(&mut self, terms: &[Term], origin: &Origin) -> Result<usize, FormulaError> {
        let mut stack = Vec::<usize>::new();
        for term in terms {
            let step = match term {
                Term::Number(number) => self.steps.number(*number),
                Term::Name(name, offset) => self.name(name, origin, *offset)?,
                Term::Call(name, offset, count) => {
                    let curve = self.scope.curves.iter().position(|(known, _)| known == name);
                    let (Some(curve), 1, Some(argument)) = (curve, count, stack.pop()) else {
                        let message = match curve {
                            Some(_) => format!("`{name}` takes 1 argument(s), not {count}"),
                            None => format!(
                                "unknown function `{name}`{}",
                                suggestion(name, self.scope.functions())
                            ),
                        };
                        return Err(error(message, origin, *offset));
                    };
                    self.steps.call(curve, argument)
                }
                Term::Apply(operation) => {
                    let operands = stack.split_off(stack.len() - operation.arity());
                    self.steps.apply(*operation, &operands)
                }
            };
            stack.push(step);
            if self.steps.list.len() > MOST_OPERATIONS {
                let message =
                    format!("the formula has more than {MOST_OPERATIONS} operations, which is the limit");
                return Err(error(message, origin, 0));
            }
        }
        Ok(stack[0])
    }

    fn name(&mut self, name: &str, origin: &Origin, offset: usize) -> Result<usize, FormulaError> {
        let fail = |message: String| Err(error(message, origin, offset));
        let (name, terms) = match self.scope.names.get_key_value(name) {
            Some((_, &Meaning::Input(input, varies))) => {
                return Ok(self.steps.push(Step::Input(input), varies));
            }
            Some((name, Meaning::Definition(terms))) => (name.as_str(), terms),
            None if self.scope.curves.iter().any(|(known, _)| known == name) => {
                return fail(format!("`{name}` is a series, and needs an argument: `{name}(t)`"));
            }
            None => {
                let hint = suggestion(
                    name,
                    self.scope.names.keys().map(String::as_str).filter(|name| !name.starts_with('_')),
                );
                return fail(format!("unknown name `{name}`{hint}"));
            }
        };
        if let Some(&step) = self.defined.get(name) {
            return Ok(step);
        } else if let Some(start) = self.open.iter().position(|open| *open == name) {
            return fail(format!(
                "the definitions form a cycle: {} -> {name}",
                self.open[start..].join(" -> ")
            ));
        } else if self.open.len() >= MOST_DEPTH {
            return fail(format!("definitions are nested more than {MOST_DEPTH} deep, which is the limit"));
        }
        self.open.push(name);
        let step = self.formula(terms, &Origin::Definition(name.into()))?;
        self.open.pop();
        self.defined.insert(name, step);
        Ok(step)
    }
}
