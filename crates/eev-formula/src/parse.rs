//! From text to postfix form, by precedence climbing.

use crate::operations::{Binary, FUNCTIONS, Operation, Unary};
use crate::{MOST_DEPTH, MOST_OPERATIONS};

#[derive(Clone, Debug)]
pub(crate) enum Term {
    Number(f64),
    /// A name and its byte offset.
    Name(String, usize),
    Apply(Operation),
    /// A function that is not built in, its byte offset, and the number of its arguments.
    Call(String, usize, usize),
}

/// A message and a byte offset.
pub(crate) type Fault = (String, usize);

/// Operators with their binding power, longest spelling first.
const OPERATORS: [(&str, Binary, u8); 15] = [
    ("||", Binary::Or, 1),
    ("&&", Binary::And, 2),
    ("<=", Binary::LessOrEqual, COMPARISON),
    (">=", Binary::GreaterOrEqual, COMPARISON),
    ("==", Binary::Equal, COMPARISON),
    ("!=", Binary::Unequal, COMPARISON),
    ("<", Binary::Less, COMPARISON),
    (">", Binary::Greater, COMPARISON),
    ("+", Binary::Add, 4),
    ("-", Binary::Subtract, 4),
    ("−", Binary::Subtract, 4),
    ("**", Binary::Power, POWER),
    ("*", Binary::Multiply, 5),
    ("/", Binary::Divide, 5),
    ("^", Binary::Power, POWER),
];
const COMPARISON: u8 = 3;
const POWER: u8 = 6;

pub(crate) fn parse(text: &str) -> Result<Vec<Term>, Fault> {
    let mut parser = Parser { text, offset: 0, depth: 0, terms: Vec::new() };
    parser.expression(0)?;
    match parser.peek() {
        None => Ok(parser.terms),
        Some(')') => parser.fault("this `)` closes no bracket"),
        Some(_) => parser.missing_operator(),
    }
}

pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_') && text.chars().all(is_name_character)
}

fn is_name_character(character: char) -> bool {
    character.is_alphabetic() || character.is_ascii_digit() || character == '_'
}

struct Parser<'a> {
    text: &'a str,
    offset: usize,
    depth: usize,
    terms: Vec<Term>,
}

impl<'a> Parser<'a> {
    /// An operand, and every operator after it that binds at least as tightly as `weakest`.
    fn expression(&mut self, weakest: u8) -> Result<(), Fault> {
        self.depth += 1;
        if self.depth > MOST_DEPTH {
            return self
                .fault(format!("the formula is nested more than {MOST_DEPTH} deep, which is the limit"));
        }
        if self.terms.len() > 2 * MOST_OPERATIONS {
            return self.fault(format!(
                "the formula has more than {MOST_OPERATIONS} operations, which is the limit"
            ));
        }
        self.operand()?;
        let mut compared = false;
        while let Some(&(spelling, operator, power)) =
            OPERATORS.iter().find(|(s, ..)| self.rest().starts_with(s))
        {
            if power < weakest {
                break;
            } else if power == COMPARISON && compared {
                return self.fault("comparisons cannot be chained: write `a < b && b < c`");
            }
            compared = power == COMPARISON;
            self.offset += spelling.len();
            self.expression(if power == POWER { POWER } else { power + 1 })?;
            self.terms.push(Term::Apply(Operation::Binary(operator)));
        }
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Result<(), Fault> {
        match self.peek() {
            Some(sign @ ('+' | '-' | '−' | '!')) => {
                self.offset += sign.len_utf8();
                self.expression(POWER)?;
                let operation = if sign == '!' { Unary::Not } else { Unary::Negate };
                self.terms.extend((sign != '+').then_some(Term::Apply(Operation::Unary(operation))));
                Ok(())
            }
            Some('(') => {
                let opening = self.offset;
                self.offset += 1;
                self.expression(0)?;
                self.close(opening)
            }
            Some('0'..='9' | '.') => self.number(),
            Some(first) if is_name_character(first) => self.name(),
            Some(other) => {
                self.fault(format!("expected a number, a name or `(`, but found `{}`", other.escape_debug()))
            }
            None => self.fault("the formula ends where a number, a name or `(` should follow"),
        }
    }

    fn number(&mut self) -> Result<(), Fault> {
        let start = self.offset;
        self.take_while(|c| c.is_ascii_digit() || c == '.');
        if let Some(exponent) = self.text[self.offset..].strip_prefix(['e', 'E']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits.starts_with(|c: char| c.is_ascii_digit()) {
                self.offset = self.text.len() - digits.len();
                self.take_while(|c| c.is_ascii_digit());
            }
        }
        let spelling = &self.text[start..self.offset];
        let number = spelling.parse().ok().filter(|number: &f64| number.is_finite());
        self.terms.push(Term::Number(number.ok_or((format!("`{spelling}` is not a finite number"), start))?));
        Ok(())
    }

    fn name(&mut self) -> Result<(), Fault> {
        let start = self.offset;
        self.take_while(is_name_character);
        while self.text[self.offset..]
            .strip_prefix('.')
            .is_some_and(|rest| rest.starts_with(char::is_alphabetic))
        {
            self.offset += 1;
            self.take_while(is_name_character);
        }
        let name = &self.text[start..self.offset];
        if self.peek() != Some('(') {
            self.terms.push(Term::Name(name.into(), start));
            return Ok(());
        }
        let (opening, mut count) = (self.offset, 0);
        while count == 0 || self.peek() == Some(',') {
            self.offset += 1;
            self.expression(0)?;
            count += 1;
        }
        self.close(opening)?;
        let Some(&(_, operation)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
            self.terms.push(Term::Call(name.into(), start, count));
            return Ok(());
        };
        let folds = matches!(operation, Operation::Binary(Binary::Min | Binary::Max)) && count > 2;
        if count != operation.arity() && !folds {
            return Err((format!("`{name}` takes {} argument(s), not {count}", operation.arity()), start));
        }
        self.terms.extend((operation.arity()..=count).map(|_| Term::Apply(operation)));
        Ok(())
    }

    fn close(&mut self, opening: usize) -> Result<(), Fault> {
        match self.peek() {
            Some(')') => {
                self.offset += 1;
                Ok(())
            }
            Some(_) => self.missing_operator(),
            None => Err(("this `(` is never closed".into(), opening)),
        }
    }

    fn missing_operator<T>(&mut self) -> Result<T, Fault> {
        match self.peek().unwrap_or(' ') {
            ',' => self.fault("unexpected `,`: write decimals with a point"),
            '=' => self.fault("unexpected `=`: compare with `==`"),
            next if next == '(' || is_name_character(next) => {
                self.fault("an operator is missing here: multiply with `*`")
            }
            other => self.fault(format!("unexpected `{}`", other.escape_debug())),
        }
    }

    fn rest(&mut self) -> &'a str {
        self.take_while(char::is_whitespace);
        &self.text[self.offset..]
    }

    fn peek(&mut self) -> Option<char> {
        self.rest().chars().next()
    }

    fn take_while(&mut self, accept: impl Fn(char) -> bool) -> &'a str {
        let rest = &self.text[self.offset..];
        let length = rest.find(|character| !accept(character)).unwrap_or(rest.len());
        self.offset += length;
        &rest[..length]
    }

    fn fault<T>(&self, message: impl Into<String>) -> Result<T, Fault> {
        Err((message.into(), self.offset))
    }
}
