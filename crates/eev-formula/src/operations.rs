//! What formulas can compute. Every operation passes a NaN on, so that none is lost on its way to the user.

use std::iter::repeat;

use eev_dense::{Lanes, vectorized};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Unary(Unary),
    Binary(Binary),
    Select,
}

impl Operation {
    pub fn arity(self) -> usize {
        match self {
            Self::Unary(_) => 1,
            Self::Binary(_) => 2,
            Self::Select => 3,
        }
    }
}

#[rustfmt::skip]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Negate, Not, Abs, Sign, Floor, Ceil, Round, Sqrt, Cbrt, Exp, Ln, Log2, Log10, Erf, Erfc,
    Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh,
}

#[rustfmt::skip]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add, Subtract, Multiply, Divide, Power, Min, Max, Atan2, Hypot, Modulo,
    Less, LessOrEqual, Greater, GreaterOrEqual, Equal, Unequal, And, Or,
}

#[rustfmt::skip]
pub(crate) const FUNCTIONS: [(&str, Operation); 33] = {
    use {Binary::*, Operation::{Binary as Two, Select, Unary as One}, Unary::*};
    [
        ("abs", One(Abs)), ("sign", One(Sign)), ("floor", One(Floor)), ("ceil", One(Ceil)),
        ("round", One(Round)), ("sqrt", One(Sqrt)), ("cbrt", One(Cbrt)), ("exp", One(Exp)),
        ("ln", One(Ln)), ("log", One(Ln)), ("log2", One(Log2)), ("log10", One(Log10)),
        ("erf", One(Erf)), ("erfc", One(Erfc)), ("sin", One(Sin)), ("cos", One(Cos)), ("tan", One(Tan)),
        ("asin", One(Asin)), ("acos", One(Acos)), ("atan", One(Atan)), ("sinh", One(Sinh)),
        ("cosh", One(Cosh)), ("tanh", One(Tanh)), ("asinh", One(Asinh)), ("acosh", One(Acosh)),
        ("atanh", One(Atanh)), ("pow", Two(Power)), ("min", Two(Min)), ("max", Two(Max)),
        ("atan2", Two(Atan2)), ("hypot", Two(Hypot)), ("mod", Two(Modulo)), ("if", Select),
    ]
};

/// An operand as seen from the rows of a result.
#[derive(Clone, Copy)]
pub(crate) enum Operand<'a> {
    /// Lanes for every row.
    Full(&'a [Lanes]),
    /// The same lanes for every row.
    Repeated(&'a [Lanes]),
    /// One value for every row.
    Spread(&'a [f64]),
    Constant(f64),
}

impl Operand<'_> {
    #[inline(always)]
    pub fn get(self, row: usize, lane: usize, width: usize) -> Lanes {
        match self {
            Self::Full(lanes) => lanes[row * width + lane],
            Self::Repeated(lanes) => lanes[lane],
            Self::Spread(values) => Lanes::splat(values[row]),
            Self::Constant(value) => Lanes::splat(value),
        }
    }
}

impl Unary {
    pub fn apply(self, target: &mut [Lanes], source: &[Lanes]) {
        macro_rules! each {
            ($function:expr) => {
                vectorized(
                    #[inline(always)]
                    || {
                        for (target, &source) in target.iter_mut().zip(source) {
                            *target = $function(source);
                        }
                    },
                )
            };
        }
        let scalar: fn(f64) -> f64 = match self {
            Self::Negate => return each!(std::ops::Neg::neg),
            Self::Abs => return each!(|x: Lanes| x.map(f64::abs)),
            Self::Sqrt => return each!(|x: Lanes| x.map(f64::sqrt)),
            Self::Exp => return each!(Lanes::exp),
            Self::Sin => return each!(Lanes::sin),
            Self::Cos => return each!(Lanes::cos),
            Self::Not => |x| truth(x == 0.0, x, x),
            Self::Sign => |x| if x == 0.0 { 0.0 } else { x.signum() },
            Self::Floor => f64::floor,
            Self::Ceil => f64::ceil,
            Self::Round => f64::round,
            Self::Cbrt => f64::cbrt,
            Self::Ln => f64::ln,
            Self::Log2 => f64::log2,
            Self::Log10 => f64::log10,
            Self::Erf => libm::erf,
            Self::Erfc => libm::erfc,
            Self::Tan => f64::tan,
            Self::Asin => f64::asin,
            Self::Acos => f64::acos,
            Self::Atan => f64::atan,
            Self::Sinh => f64::sinh,
            Self::Cosh => f64::cosh,
            Self::Tanh => f64::tanh,
            Self::Asinh => f64::asinh,
            Self::Acosh => f64::acosh,
            Self::Atanh => f64::atanh,
        };
        target.iter_mut().zip(source).for_each(|(target, source)| *target = source.map(scalar));
    }
}

impl Binary {
    /// `target` has rows of `width` lanes.
    pub fn apply(self, target: &mut [Lanes], width: usize, left: Operand<'_>, right: Operand<'_>) {
        macro_rules! each {
            ($function:expr) => {
                vectorized(
                    #[inline(always)]
                    || {
                        for (row, target) in target.chunks_exact_mut(width).enumerate() {
                            for (lane, target) in target.iter_mut().enumerate() {
                                *target =
                                    left.get(row, lane, width).zip(right.get(row, lane, width), $function);
                            }
                        }
                    },
                )
            };
        }
        // The cheapest operations would spend most of their time on telling the operands apart.
        macro_rules! arithmetic {
            ($function:expr) => {
                match (left, right) {
                    (Operand::Full(left), Operand::Full(right)) => {
                        flat(target, left.iter().copied(), right.iter().copied(), $function)
                    }
                    (Operand::Full(left), Operand::Constant(right)) => {
                        flat(target, left.iter().copied(), repeat(Lanes::splat(right)), $function)
                    }
                    (Operand::Constant(left), Operand::Full(right)) => {
                        flat(target, repeat(Lanes::splat(left)), right.iter().copied(), $function)
                    }
                    _ => each!($function),
                }
            };
        }
        match self {
            Self::Add => arithmetic!(|a, b| a + b),
            Self::Subtract => arithmetic!(|a, b| a - b),
            Self::Multiply => arithmetic!(|a, b| a * b),
            Self::Divide => each!(|a, b| a / b),
            Self::Power => each!(|a, b| if a.is_nan() || b.is_nan() { f64::NAN } else { a.powf(b) }),
            Self::Min => each!(|a, b| if a < b || a.is_nan() { a } else { b }),
            Self::Max => each!(|a, b| if a > b || a.is_nan() { a } else { b }),
            Self::Atan2 => each!(f64::atan2),
            Self::Hypot => each!(f64::hypot),
            Self::Modulo => each!(f64::rem_euclid),
            Self::Less => each!(|a, b| truth(a < b, a, b)),
            Self::LessOrEqual => each!(|a, b| truth(a <= b, a, b)),
            Self::Greater => each!(|a, b| truth(a > b, a, b)),
            Self::GreaterOrEqual => each!(|a, b| truth(a >= b, a, b)),
            Self::Equal => each!(|a, b| truth(a == b, a, b)),
            Self::Unequal => each!(|a, b| truth(a != b, a, b)),
            // The left side may guard the right, as in `x > 0 && sqrt(x) < 1`.
            Self::And => each!(|a, b| if a == 0.0 { 0.0 } else { truth(b != 0.0, a, b) }),
            Self::Or => each!(|a, b| if a == 0.0 { truth(b != 0.0, b, b) } else { truth(true, a, a) }),
        }
    }
}

#[inline(always)]
fn flat(
    target: &mut [Lanes],
    left: impl Iterator<Item = Lanes>,
    right: impl Iterator<Item = Lanes>,
    function: impl Fn(f64, f64) -> f64,
) {
    vectorized(
        #[inline(always)]
        || {
            for ((target, left), right) in target.iter_mut().zip(left).zip(right) {
                *target = left.zip(right, &function);
            }
        },
    );
}

/// The branch that is not taken may be NaN.
pub(crate) fn select(target: &mut [Lanes], width: usize, operands: [Operand<'_>; 3]) {
    vectorized(
        #[inline(always)]
        || {
            for (row, target) in target.chunks_exact_mut(width).enumerate() {
                for (lane, target) in target.iter_mut().enumerate() {
                    let [condition, yes, no] = operands;
                    let condition = condition.get(row, lane, width);
                    let yes =
                        condition.zip(yes.get(row, lane, width), |c, yes| if c.is_nan() { c } else { yes });
                    *target = no.get(row, lane, width);
                    for member in 0..yes.len() {
                        target[member] = if condition[member] == 0.0 { target[member] } else { yes[member] };
                    }
                }
            }
        },
    );
}

#[inline(always)]
fn truth(holds: bool, a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { f64::from(holds) }
}
