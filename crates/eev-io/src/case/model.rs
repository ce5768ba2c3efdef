//! The model that a case implies by what it asks for.

use std::collections::BTreeSet;

use super::{Case, CaseFile, Formula, Model, VELOCITY, grad_div};
use crate::IoError;

impl CaseFile {
    /// Gives `NavierStokes` to a case that names no model, if it has scalars or its flow's data read the velocity.
    /// A table may take the velocity's names, so this needs the random `variables`.
    #[doc(hidden)]
    pub fn imply_model(mut self, variables: &[String]) -> Result<Self, IoError> {
        if self.case.model.is_some() || self.case.scalars.is_empty() && !self.case.reads_velocity(variables) {
            return Ok(self);
        }
        self.case.model = Some(Model::NavierStokes);
        grad_div::complete(self)
    }
}

impl Case {
    fn reads_velocity(&self, variables: &[String]) -> bool {
        let data =
            [&self.viscosity].into_iter().chain(&self.dynamic_viscosity).chain(self.force.iter().flatten());
        let mut open = Vec::from_iter(data.flat_map(Formula::names));
        let mut names = BTreeSet::new();
        while let Some(name) = open.pop() {
            if names.insert(name) {
                open.extend(self.define.get(name).into_iter().flat_map(Formula::names));
            }
        }
        let is_taken = |name: &str| {
            self.define.has(name)
                || self.random.has(name)
                || self.series.has(name)
                || variables.iter().any(|own| own == name)
        };
        VELOCITY.iter().any(|name| names.contains(name) && !is_taken(name))
    }
}
