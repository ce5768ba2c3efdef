//! The conditions that a case gives its boundaries.

use eev_fem::Condition;
use eev_io::case::{Boundary, Named, Source};
use eev_mesh::Mesh;

use super::dependence::Purpose;
use super::formulas::{FormulaCompiler, Scaling};
use crate::Error;
use crate::error::unsupported;
use crate::places::{ensure_boundary, point_on};

pub(super) fn conditions(
    source: Source<'_>,
    boundaries: &Named<Boundary>,
    mesh: &Mesh,
    formulas: &mut FormulaCompiler<'_>,
) -> Result<Vec<(String, Condition)>, Error> {
    let mut conditions = Vec::new();
    for (name, boundary) in &boundaries.0 {
        if name != "*" {
            ensure_boundary(source, &["boundaries", name], mesh, name)?;
        }
        formulas.place = point_on(mesh, name).unwrap_or(mesh.centre(0));
        let key = |field: &'static str| ["boundaries", name, field];
        let condition = match boundary {
            Boundary::NoSlip => Condition::NoSlip,
            Boundary::Velocity(components) => {
                Condition::Velocity(formulas.vector(&key("0"), components, Purpose::Given)?.0)
            }
            Boundary::Outflow => Condition::Outflow,
            Boundary::Slip => Condition::Slip,
            Boundary::Periodic(other) => {
                ensure_boundary(source, &key("0"), mesh, other)?;
                Condition::Periodic(other.clone())
            }
            Boundary::Pressure(formula) => Condition::Pressure(formulas.scalar(
                &key("0"),
                formula,
                Scaling::OverDensity,
                Purpose::Given,
            )?),
            Boundary::FlowRate(formula) => {
                Condition::FlowRate(formulas.uniform(&key("0"), "a flow rate", formula, Scaling::None)?)
            }
            Boundary::Resistance(formula) => Condition::Resistance(formulas.uniform(
                &key("0"),
                "a resistance",
                formula,
                Scaling::OverDensity,
            )?),
            Boundary::Windkessel { proximal, capacitance, distal, initial } => {
                let mut part = |field, formula, scaling| {
                    formulas.uniform(&key(field), &format!("`{field}`"), formula, scaling)
                };
                Condition::Windkessel {
                    proximal: part("proximal", proximal, Scaling::OverDensity)?,
                    capacitance: part("capacitance", capacitance, Scaling::TimesDensity)?,
                    distal: part("distal", distal, Scaling::OverDensity)?,
                    initial: part("initial", initial, Scaling::OverDensity)?,
                }
            }
            other => return Err(unsupported(other)),
        };
        conditions.push((name.clone(), condition));
    }
    Ok(conditions)
}
