//! What formulas and results call the values of the solution.

use eev_fem::Variable;
use eev_io::case::{Named, Scalar, Source, VELOCITY};

use crate::Error;

/// The results have a column or a field of each of these names.
const IN_RESULTS: [&str; 7] = ["ux", "uy", "uz", "p", "velocity", "pressure", "wall_shear"];

#[derive(Clone)]
pub(crate) struct SolutionNames {
    pub scalars: Vec<ScalarName>,
}

#[derive(Clone)]
pub(crate) struct ScalarName {
    pub name: String,
    pub is_heat: bool,
}

impl SolutionNames {
    pub fn new(source: Source<'_>, scalars: &Named<Scalar>) -> Result<Self, Error> {
        for (name, _) in &scalars.0 {
            let is_flux = scalars.0.iter().any(|(other, _)| name.strip_suffix("_flux") == Some(other));
            if is_flux || IN_RESULTS.contains(&name.as_str()) {
                let message =
                    format!("the name `{name}` is already taken in the results; give the scalar another");
                return Err(source.fault(&["scalars", name], message).into());
            }
        }
        let of_scalar = |(name, scalar): &(String, Scalar)| ScalarName {
            name: name.clone(),
            is_heat: matches!(scalar, Scalar::Heat { .. }),
        };
        Ok(Self { scalars: scalars.0.iter().map(of_scalar).collect() })
    }

    pub fn of(&self, variable: Variable) -> String {
        match variable {
            Variable::Velocity(axis) => VELOCITY[axis].into(),
            Variable::Pressure => "p".into(),
            Variable::ShearRate => "shear_rate".into(),
            Variable::Scalar(scalar) => self.scalars[scalar].name.clone(),
            Variable::WallShear => "wall_shear".into(),
            Variable::WallFlux(scalar) => format!("{}_flux", self.scalars[scalar].name),
        }
    }

    pub fn of_scalars(&self) -> impl Iterator<Item = Variable> + use<> {
        (0..self.scalars.len()).map(Variable::Scalar)
    }

    /// What only a boundary has.
    pub fn on_walls(&self) -> impl Iterator<Item = Variable> + use<> {
        [Variable::WallShear].into_iter().chain((0..self.scalars.len()).map(Variable::WallFlux))
    }

    /// Those whose names are not the user's choice, in a solid mesh.
    pub fn built_in(&self) -> impl Iterator<Item = Variable> + use<> {
        (0..3).map(Variable::Velocity).chain([Variable::Pressure, Variable::ShearRate]).chain(self.on_walls())
    }
}

/// Whether the stepper has it per unit density, and the user does not.
pub(crate) fn carries_density(variable: Variable) -> bool {
    matches!(variable, Variable::Pressure | Variable::WallShear)
}
