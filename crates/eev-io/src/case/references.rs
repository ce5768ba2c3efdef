//! What a case refers to and does not hold: the names that its formulas leave open, and files.
//!
//! Nothing here is matched with `..` or a wildcard, so a new field or choice does not compile until it is given a place.

use std::collections::BTreeSet;

use super::{Boundary, Case, Formula, MeshSource, Quantity, Sampling, Scalar, ScalarBoundary, ScalarParts};

#[doc(hidden)]
pub struct References<'a> {
    /// The names that the formulas use and the case does not define, ascending. Built-in ones are among them.
    pub free_names: BTreeSet<&'a str>,
    /// The files that it reads, as they are typed.
    pub paths: Vec<&'a str>,
}

impl Case {
    #[doc(hidden)]
    pub fn references(&self) -> References<'_> {
        let Self {
            mesh,
            random,
            sampling,
            define,
            series,
            density,
            viscosity,
            dynamic_viscosity,
            initial,
            force,
            boundaries,
            scalars,
            quantities,
            // These have neither formulas nor paths.
            model: _,
            refine: _,
            units: _,
            time: _,
            grad_div: _,
            eddy_viscosity: _,
            matrices: _,
            solver: _,
            lines: _,
            averages: _,
            output: _,
        } = self;
        let mut data = vec![viscosity];
        data.extend(density);
        data.extend(dynamic_viscosity);
        data.extend(initial.iter().chain(force).flatten());
        data.extend(define.values());
        data.extend(boundaries.values().flat_map(Boundary::formulas));
        data.extend(scalars.values().flat_map(Scalar::formulas));

        // A table of earlier results may have columns with the names of the quantities.
        let is_quantity = |name: &str| ["energy", "divergence"].contains(&name) || quantities.has(name);
        let in_quantities = quantities.values().filter_map(Quantity::formula).flat_map(Formula::names);
        // A table's column `P` would be taken for a free name `p`.
        let in_integrands = quantities.values().filter_map(Quantity::integrand).flat_map(Formula::names);
        let free_names = data
            .into_iter()
            .flat_map(Formula::names)
            .chain(in_quantities.filter(|name| !is_quantity(name)))
            .chain(in_integrands.filter(|name| !self.is_solution_word(name)))
            .filter(|name| !define.has(name) && !random.has(name) && !scalars.has(name))
            .collect();

        let mut paths = Vec::from_iter(series.values().map(|series| series.path.as_str()));
        paths.extend(mesh.path());
        paths.extend(sampling.as_ref().and_then(Sampling::path));
        References { free_names, paths }
    }
}

impl Boundary {
    fn formulas(&self) -> Vec<&Formula> {
        match self {
            Self::NoSlip | Self::Outflow | Self::Slip | Self::Periodic(_) => Vec::new(),
            Self::Velocity(components) => components.iter().collect(),
            Self::Pressure(formula) | Self::FlowRate(formula) | Self::Resistance(formula) => vec![formula],
            Self::Windkessel { proximal, capacitance, distal, initial } => {
                vec![proximal, capacitance, distal, initial]
            }
        }
    }
}

impl Scalar {
    fn formulas(&self) -> Vec<&Formula> {
        let ScalarParts {
            capacity,
            conductivity,
            initial,
            source,
            boundaries,
            turbulent_number,
            conductivity_key: _,
            turbulent_key: _,
        } = self.parts();
        let own = [Some(conductivity), capacity, initial, source, turbulent_number].into_iter().flatten();
        own.chain(boundaries.values().flat_map(ScalarBoundary::formulas)).collect()
    }
}

impl ScalarBoundary {
    fn formulas(&self) -> Vec<&Formula> {
        match self {
            Self::Value(formula) | Self::Flux(formula) | Self::Backflow(formula) => vec![formula],
            Self::Transfer { coefficient, ambient } => vec![coefficient, ambient],
        }
    }
}

impl Quantity {
    /// Its formula of the position and the solution.
    #[doc(hidden)]
    pub fn integrand(&self) -> Option<&Formula> {
        match self {
            Self::Surface { of, boundary: _ }
            | Self::Volume { of, zone: _ }
            | Self::Bulk { of, boundary: _ } => Some(of),
            Self::Formula(_)
            | Self::Probe(_)
            | Self::Force(_)
            | Self::Flux(_)
            | Self::MeanPressure(_)
            | Self::WallShear(_)
            | Self::Torque { boundary: _, centre: _ }
            | Self::Transport { scalar: _, boundary: _ } => None,
        }
    }

    fn formula(&self) -> Option<&Formula> {
        match self {
            Self::Formula(formula) => Some(formula),
            Self::Probe(_)
            | Self::Force(_)
            | Self::Flux(_)
            | Self::MeanPressure(_)
            | Self::WallShear(_)
            | Self::Torque { boundary: _, centre: _ }
            | Self::Surface { of: _, boundary: _ }
            | Self::Volume { of: _, zone: _ }
            | Self::Bulk { of: _, boundary: _ }
            | Self::Transport { scalar: _, boundary: _ } => None,
        }
    }
}

impl MeshSource {
    fn path(&self) -> Option<&str> {
        match self {
            Self::Gmsh(path) => Some(path),
            Self::Box { min: _, max: _, cells: _, shape: _ } => None,
        }
    }
}

impl Sampling {
    fn path(&self) -> Option<&str> {
        match self {
            Self::Table(path) => Some(path),
            Self::MonteCarlo { members: _, seed: _ }
            | Self::LatinHypercube { members: _, seed: _ }
            | Self::Sobol { members: _, seed: _ }
            | Self::SparseGrid { level: _, anisotropy: _, drawn: _, seed: _ } => None,
        }
    }
}
