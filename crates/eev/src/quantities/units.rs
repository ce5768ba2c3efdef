//! What kind of thing a quantity is, and its unit.

use eev_fem::Variable;
use eev_io::case;

use crate::inputs::SolutionNames;

/// What decides the units of a case's results.
#[derive(Clone, Copy)]
pub(crate) struct Units {
    pub system: Option<case::Units>,
    pub has_density: bool,
    pub dimension: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Length,
    Time,
    Energy,
    Divergence,
    Velocity,
    Pressure,
    Stress,
    Force,
    Torque,
    Flux,
    Frequency,
    Temperature,
    /// Heat in unit time, per area and in all.
    HeatFlux,
    HeatFlow,
    /// A formula or a species, whose unit is not known.
    Derived,
}

impl Kind {
    pub fn of(variable: Variable, names: &SolutionNames) -> Self {
        match variable {
            Variable::Velocity(_) => Self::Velocity,
            Variable::Pressure => Self::Pressure,
            Variable::WallShear => Self::Stress,
            Variable::Scalar(scalar) if names.scalars[scalar].is_heat => Self::Temperature,
            Variable::WallFlux(scalar) if names.scalars[scalar].is_heat => Self::HeatFlux,
            Variable::Scalar(_) | Variable::WallFlux(_) | Variable::ShearRate => Self::Derived,
        }
    }

    /// That of its integral over a boundary, if that has a name.
    pub fn times_area(self) -> Self {
        match self {
            Self::Velocity => Self::Flux,
            Self::Pressure | Self::Stress => Self::Force,
            Self::HeatFlux => Self::HeatFlow,
            _ => Self::Derived,
        }
    }

    pub fn carries_density(self) -> bool {
        matches!(self, Self::Pressure | Self::Stress | Self::Force | Self::Torque)
    }

    /// In a plane flow, what is summed over a boundary or the domain is per unit depth.
    pub fn unit(self, Units { system, has_density, dimension }: Units) -> String {
        let has_mass = self.carries_density() && has_density;
        let depth = dimension as f64 - 2.0;
        let either = |si: &str, any: &str| String::from(if system.is_some() { si } else { any });
        let (length, time) = match self {
            Self::Temperature => return either("K", "temperature"),
            Self::HeatFlux => return either("W/m²", "power / length²"),
            Self::HeatFlow if dimension == 2 => return either("W/m", "power / length"),
            Self::HeatFlow => return either("W", "power"),
            Self::Length => (1.0, 0.0),
            Self::Time => (0.0, -1.0),
            Self::Energy => (4.0 + depth, 2.0),
            Self::Divergence => (1.0 + depth / 2.0, 1.0),
            Self::Velocity => (1.0, 1.0),
            Self::Pressure | Self::Stress => (2.0, 2.0),
            Self::Force => (3.0 + depth, 2.0),
            Self::Torque => (4.0 + depth, 2.0),
            Self::Flux => (2.0 + depth, 1.0),
            Self::Frequency => (0.0, 1.0),
            Self::Derived => return String::new(),
        };
        let (names, per_depth) = match system {
            Some(case::Units::Si) => (["kg", "m", "s"], if dimension == 2 { "/m" } else { "" }),
            _ => {
                return product(
                    [
                        ("mass", f64::from(has_mass)),
                        ("length", length - 3.0 * f64::from(has_mass)),
                        ("time", -time),
                    ],
                    " / ",
                );
            }
        };
        match self {
            Self::Frequency => "Hz".into(),
            Self::Force if has_mass => format!("N{per_depth}"),
            Self::Torque if has_mass => format!("N m{per_depth}"),
            _ if has_mass => "Pa".into(),
            _ => product([(names[1], length), (names[2], -time)], "/"),
        }
    }
}

fn product<const N: usize>(powers: [(&str, f64); N], over: &str) -> String {
    let side = |sign: f64| {
        let power = |&(name, power): &(&str, f64)| match ["", "", "²", "³", "⁴", "⁵"]
            .get((sign * power) as usize)
        {
            Some(digit) if power.fract() == 0.0 => format!("{name}{digit}"),
            _ => format!("{name}^{}", sign * power),
        };
        Vec::from_iter(powers.iter().filter(|(_, power)| sign * power > 0.0).map(power))
    };
    let above = Some(side(1.0).join(" ")).filter(|text| !text.is_empty()).unwrap_or("1".into());
    match &side(-1.0)[..] {
        [] => above,
        [below] => format!("{above}{over}{below}"),
        below => format!("{above}{over}({})", below.join(" ")),
    }
}
