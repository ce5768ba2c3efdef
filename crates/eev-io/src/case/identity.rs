//! What a checkpoint must know of a case, to refuse another.
//!
//! Nothing here is destructured with `..`, so a new field does not compile until it is given a place. Stored
//! checkpoints hold these keys and values. So a new field goes among those that count only where a case uses them,
//! and a new field of a type that is serialized whole needs `skip_serializing_if`.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{Case, EddyViscosity, Model, Output, Scheme, Solver, Time};

/// For each field of a case that decides its results, what it decides.
#[doc(hidden)]
pub type Identity = BTreeMap<String, Value>;

/// What stands for the fields that may name files, since it is the contents that count.
#[doc(hidden)]
pub struct Checksums<'a> {
    /// Of the refined mesh.
    pub mesh: u32,
    /// Of each series.
    pub series: &'a [u32],
    /// Of the members, unless they are free to change.
    pub members: Option<Value>,
}

impl Case {
    /// Everything that decides the results up to any step.
    #[doc(hidden)]
    pub fn identity(&self, checksums: Checksums<'_>) -> Identity {
        let Self {
            model,
            random,
            define,
            series,
            density,
            viscosity,
            dynamic_viscosity,
            initial,
            force,
            boundaries,
            scalars,
            time: Time { scheme, step, tolerance, start, end: _ },
            grad_div,
            eddy_viscosity: EddyViscosity { mu, mixing_length },
            matrices,
            solver,
            quantities,
            lines,
            averages,
            // The checksums stand for these.
            mesh: _,
            refine: _,
            sampling: _,
            // Like `end`, these change no step.
            units: _,
            output: _,
        } = self;
        let always = [
            ("mesh", json!(checksums.mesh)),
            ("random", json!(random)),
            ("define", json!(define)),
            ("viscosity", json!(viscosity)),
            ("initial", json!(initial)),
            ("force", json!(force)),
            ("boundaries", json!(boundaries)),
            ("time", json!((scheme, step, start))),
            ("grad_div", if *grad_div == Self::AUTO { json!("Auto") } else { json!(grad_div) }),
            ("eddy_viscosity", json!((mu, mixing_length))),
            ("matrices", json!(matrices)),
            ("quantities", json!(quantities.0)),
        ];
        let where_used = [
            ("sampling", checksums.members.is_some(), json!(checksums.members)),
            ("model", model.is_some_and(|model| model != Model::EnsembleEddyViscosity), json!(model)),
            ("solver", *solver != Solver::Auto, json!(solver)),
            ("tolerance", tolerance.is_some() && *scheme != Scheme::Steady, json!(tolerance)),
            ("density", density.is_some(), json!(density)),
            ("dynamic_viscosity", dynamic_viscosity.is_some(), json!(dynamic_viscosity)),
            ("series", !series.is_empty(), json!(checksums.series)),
            // As a list, since their order is that of the unknowns.
            ("scalars", !scalars.is_empty(), json!(scalars.0)),
            ("lines", !lines.is_empty(), json!(lines.0)),
            ("averages", averages.is_some(), json!(averages)),
        ];
        let used = where_used.into_iter().filter_map(|(key, is_used, value)| is_used.then_some((key, value)));
        always.into_iter().chain(used).map(|(key, value)| (key.into(), value)).collect()
    }
}

impl Output {
    /// What decides the times and the members that are written.
    #[doc(hidden)]
    pub fn identity(&self) -> Value {
        let Self { rows_every, fields_every, members, checkpoint_every: _ } = self;
        json!((rows_every, fields_every, members))
    }
}
