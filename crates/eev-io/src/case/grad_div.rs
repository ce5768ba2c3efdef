//! `grad_div`, which is a number or `Auto`, and whose default depends on `model`.
//!
//! Programs read and assign the field as a number, so `Auto` is a number too: one that no case may type.

use std::fmt;

use serde::de::{Error, Visitor};
use serde::{Deserializer, Serialize, Serializer};

use super::{Case, CaseFile, locate};
use crate::IoError;

const EXPECTED: &str = "`grad_div` must be `Auto`, or a finite number that is zero or positive";

impl Case {
    /// The value of `grad_div` that stands for `Auto`.
    pub const AUTO: f64 = f64::NEG_INFINITY;
}

pub(super) fn serialize<S: Serializer>(&value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if value == Case::AUTO {
        serializer.serialize_unit_variant("GradDiv", 0, "Auto")
    } else {
        value.serialize(serializer)
    }
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    deserializer.deserialize_any(NumberOrAuto)
}

struct NumberOrAuto;

impl Visitor<'_> for NumberOrAuto {
    type Value = f64;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a number or `Auto`")
    }

    fn visit_i64<E>(self, number: i64) -> Result<f64, E> {
        Ok(number as f64)
    }

    fn visit_u64<E>(self, number: u64) -> Result<f64, E> {
        Ok(number as f64)
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<f64, E> {
        if number.is_finite() { Ok(number) } else { Err(E::custom(EXPECTED)) }
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<f64, E> {
        if text == "Auto" { Ok(Case::AUTO) } else { Err(E::custom(EXPECTED)) }
    }

    fn visit_unit<E>(self) -> Result<f64, E> {
        Ok(Case::AUTO)
    }
}

/// Gives `grad_div` its default. RON hands over any bare word as a unit, so only the text tells if it is `Auto`.
pub(super) fn complete(mut file: CaseFile) -> Result<CaseFile, IoError> {
    let found = locate::find(&file.text, &["grad_div"]);
    let is_typed = file.text[found.item..].starts_with("grad_div");
    let mut words =
        file.text[found.value..].trim_start_matches('"').split(|c: char| !c.is_alphanumeric() && c != '_');
    if is_typed && file.case.grad_div == Case::AUTO && words.next() != Some("Auto") {
        return Err(IoError::at(&file.path, &file.text, found.value, EXPECTED));
    } else if !is_typed && file.case.model.is_some() {
        file.case.grad_div = Case::AUTO;
    }
    Ok(file)
}
