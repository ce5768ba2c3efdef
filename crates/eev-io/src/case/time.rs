//! Which fields `time` needs: none for a steady flow, `end` with a `tolerance`, and else all three.

use super::{CaseFile, Model, Scheme, Time, locate};
use crate::IoError;

/// The first two need no `model` either, since only one has them. Nor do scalars.
pub(super) fn complete(mut file: CaseFile) -> Result<CaseFile, IoError> {
    let Time { scheme, step, end, tolerance, .. } = file.case.time;
    let lacks =
        |field: &str| !file.text[locate::find(&file.text, &["time", field]).item..].starts_with(field);
    let missing = match (scheme, tolerance) {
        (Scheme::Steady, _) => None,
        (Scheme::Bdf3, None) if lacks("scheme") => Some("`scheme` or `tolerance`"),
        (_, None) if step == 0.0 && lacks("step") => Some("`step` or `tolerance`"),
        _ => (end == 0.0 && lacks("end")).then_some("`end`"),
    };
    if let Some(field) = missing {
        return Err(file.fault(&["time"], format!("the field {field} is missing")));
    } else if scheme == Scheme::Steady || tolerance.is_some() || !file.case.scalars.is_empty() {
        file.case.model.get_or_insert(Model::NavierStokes);
    }
    Ok(file)
}
