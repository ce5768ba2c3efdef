//! What `time` needs, which depends on its scheme.

use super::{CaseFile, Model, Scheme, locate};
use crate::IoError;

/// A steady case needs nothing else, not even a `model`, since only one has steady flows.
pub(super) fn complete(mut file: CaseFile) -> Result<CaseFile, IoError> {
    if file.case.time.scheme == Scheme::Steady {
        file.case.model.get_or_insert(Model::NavierStokes);
        return Ok(file);
    }
    let is_typed =
        |field: &&str| file.text[locate::find(&file.text, &["time", field]).item..].starts_with(field);
    let unset = [("step", file.case.time.step), ("end", file.case.time.end)]
        .into_iter()
        .filter(|field| field.1 == 0.0);
    match unset.map(|field| field.0).find(|field| !is_typed(field)) {
        Some(field) => Err(file.fault(&["time"], format!("the field `{field}` is missing"))),
        None => Ok(file),
    }
}
