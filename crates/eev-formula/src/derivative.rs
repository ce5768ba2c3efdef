//! The derivative of a program, by the chain rule.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LN_10};
use std::sync::Arc;

use crate::Program;
use crate::operations::Binary::{self, Add, Divide, Multiply, Subtract};
use crate::operations::{Operation, Unary};
use crate::program::Step;
use crate::steps::Steps;

/// The step that holds a derivative, unless that is zero.
type Slope = Option<usize>;

impl Program {
    /// The derivatives of its formulas with respect to one input. The result can be differentiated again.
    ///
    /// A jump counts as flat, and a kink as one of its sides.
    pub fn derivative(&self, input: usize) -> Self {
        let mut steps = Steps::default();
        let mut curves = self.curves.clone();
        curves.extend(self.curves.iter().map(|curve| Arc::new(curve.derivative())));
        let mut values = Vec::new();
        let mut slopes: Vec<Slope> = Vec::new();
        for &(step, varies) in &self.steps {
            let value = steps.push(step.reading(|operand| values[operand]), varies);
            let slope = match step {
                Step::Constant(_) => None,
                Step::Input(own) => (own == input).then(|| steps.number(1.0)),
                Step::Call(curve, x) => {
                    steps.chain(slopes[x], |steps| steps.call(self.curves.len() + curve, values[x]))
                }
                Step::Apply(Operation::Unary(function), [x, ..]) => {
                    steps.chain(slopes[x], |steps| steps.of_function(function, values[x], value))
                }
                Step::Apply(Operation::Binary(operator), [a, b, _]) => {
                    steps.of_operator(operator, [values[a], values[b], value], [slopes[a], slopes[b]])
                }
                Step::Apply(Operation::Select, [condition, a, b]) => {
                    steps.select(values[condition], [slopes[a], slopes[b]])
                }
            };
            values.push(value);
            slopes.push(slope);
        }
        let zero = steps.number(0.0);
        let outputs = Vec::from_iter(self.outputs.iter().map(|&output| slopes[output].unwrap_or(zero)));
        let (steps, outputs) = steps.needed_by(&outputs);
        Self::new(steps, outputs, curves)
    }
}

impl Steps {
    fn unary(&mut self, function: Unary, x: usize) -> usize {
        self.apply(Operation::Unary(function), &[x])
    }

    fn binary(&mut self, a: usize, operator: Binary, b: usize) -> usize {
        self.apply(Operation::Binary(operator), &[a, b])
    }

    fn constant(&mut self, number: f64, operator: Binary, b: usize) -> usize {
        let a = self.number(number);
        self.binary(a, operator, b)
    }

    fn chain(&mut self, inner: Slope, outer: impl FnOnce(&mut Self) -> usize) -> Slope {
        let inner = inner?;
        let outer = outer(self);
        let is_one = self.list[inner].0 == Step::Constant(1f64.to_bits());
        Some(if is_one { outer } else { self.binary(outer, Multiply, inner) })
    }

    fn select(&mut self, condition: usize, [a, b]: [Slope; 2]) -> Slope {
        a.or(b)?;
        let zero = self.number(0.0);
        Some(self.apply(Operation::Select, &[condition, a.unwrap_or(zero), b.unwrap_or(zero)]))
    }

    /// f′(x), where y = f(x).
    fn of_function(&mut self, function: Unary, x: usize, y: usize) -> usize {
        use Unary::*;
        let square = self.binary(x, Multiply, x);
        let own_square = self.binary(y, Multiply, y);
        match function {
            Not | Sign | Floor | Ceil | Round => self.number(0.0),
            Negate => self.number(-1.0),
            Abs => self.unary(Sign, x),
            Sqrt => self.constant(0.5, Divide, y),
            Cbrt => self.constant(1.0 / 3.0, Divide, own_square),
            Exp => y,
            Ln => self.constant(1.0, Divide, x),
            Log2 => self.constant(LN_2.recip(), Divide, x),
            Log10 => self.constant(LN_10.recip(), Divide, x),
            Erf | Erfc => {
                let growth = self.unary(Exp, square);
                self.constant(if function == Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI }, Divide, growth)
            }
            Sin => self.unary(Cos, x),
            Cos => {
                let sine = self.unary(Sin, x);
                self.unary(Negate, sine)
            }
            Tan => self.constant(1.0, Add, own_square),
            Sinh => self.unary(Cosh, x),
            Cosh => self.unary(Sinh, x),
            Tanh => self.constant(1.0, Subtract, own_square),
            Atan | Atanh => {
                let below = self.constant(1.0, if function == Atan { Add } else { Subtract }, square);
                self.constant(1.0, Divide, below)
            }
            Asin | Acos | Asinh | Acosh => {
                let inside = match function {
                    Asinh => self.constant(1.0, Add, square),
                    Acosh => self.constant(-1.0, Add, square),
                    _ => self.constant(1.0, Subtract, square),
                };
                let root = self.unary(Sqrt, inside);
                self.constant(if function == Acos { -1.0 } else { 1.0 }, Divide, root)
            }
        }
    }

    /// The derivative of y = a ∘ b, from those of a and b.
    fn of_operator(&mut self, operator: Binary, [a, b, y]: [usize; 3], slopes: [Slope; 2]) -> Slope {
        use Binary::*;
        let [by_a, by_b] = match operator {
            Less | LessOrEqual | Greater | GreaterOrEqual | Equal | Unequal | And | Or => return None,
            Min | Max => {
                let takes_a = self.binary(a, if operator == Min { Less } else { Greater }, b);
                return self.select(takes_a, slopes);
            }
            Add => [self.number(1.0), self.number(1.0)],
            Subtract => [self.number(1.0), self.number(-1.0)],
            Multiply => [b, a],
            Divide => {
                let quotient = self.binary(y, Divide, b);
                [self.constant(1.0, Divide, b), self.unary(Unary::Negate, quotient)]
            }
            Power => {
                let lower = self.constant(-1.0, Add, b);
                let lower_power = self.binary(a, Power, lower);
                let logarithm = self.unary(Unary::Ln, a);
                [self.binary(b, Multiply, lower_power), self.binary(y, Multiply, logarithm)]
            }
            Atan2 => {
                let radius = self.binary(a, Hypot, b);
                let square = self.binary(radius, Multiply, radius);
                let opposite = self.unary(Unary::Negate, a);
                [self.binary(b, Divide, square), self.binary(opposite, Divide, square)]
            }
            Hypot => [self.binary(a, Divide, y), self.binary(b, Divide, y)],
            Modulo => {
                let taken = self.binary(y, Subtract, a);
                [self.number(1.0), self.binary(taken, Divide, b)]
            }
        };
        match (self.chain(slopes[0], |_| by_a), self.chain(slopes[1], |_| by_b)) {
            (Some(first), Some(second)) => Some(self.binary(first, Add, second)),
            (first, second) => first.or(second),
        }
    }
}
