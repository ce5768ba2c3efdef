//! The fields of a case, as they are typed.

#![allow(missing_docs, reason = "each item is the word that users type, and docs/case-file.md explains it")]

use serde::{Deserialize, Serialize};

use super::grad_div;
use super::values::{Formula, Named, name, some_name};

macro_rules! typed {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        $item
    )*};
}

fn one() -> f64 {
    1.0
}

fn two() -> f64 {
    2.0
}

fn line_points() -> usize {
    101
}

fn zero() -> Formula {
    Formula("0".into())
}

fn third_order() -> Scheme {
    Scheme::Bdf3
}

typed! {
    pub struct Case {
        #[serde(default, skip_serializing_if = "Option::is_none")] pub model: Option<Model>,
        pub mesh: MeshSource,
        #[serde(default)] pub refine: Vec<Refinement>,
        #[serde(default)] pub random: Named<Random>,
        pub sampling: Option<Sampling>,
        #[serde(default)] pub define: Named<Formula>,
        #[serde(default, skip_serializing_if = "Named::is_empty")] pub series: Named<Series>,
        #[serde(default, skip_serializing_if = "Option::is_none")] pub units: Option<Units>,
        #[serde(default, skip_serializing_if = "Option::is_none")] pub density: Option<Formula>,
        /// Empty if `dynamic_viscosity` is given.
        #[serde(default = "Formula::empty", skip_serializing_if = "Formula::is_empty")] pub viscosity: Formula,
        #[serde(default, skip_serializing_if = "Option::is_none")] pub dynamic_viscosity: Option<Formula>,
        pub initial: Option<Vec<Formula>>,
        pub force: Option<Vec<Formula>>,
        pub boundaries: Named<Boundary>,
        #[serde(default, skip_serializing_if = "Named::is_empty")] pub scalars: Named<Scalar>,
        pub time: Time,
        /// γ, or [`Case::AUTO`].
        #[serde(default = "one", with = "grad_div")] pub grad_div: f64,
        #[serde(default)] pub eddy_viscosity: EddyViscosity,
        #[serde(default)] pub matrices: Matrices,
        #[serde(default)] pub solver: Solver,
        #[serde(default)] pub quantities: Named<Quantity>,
        #[serde(default, skip_serializing_if = "Named::is_empty")] pub lines: Named<Line>,
        #[serde(default, skip_serializing_if = "Option::is_none")] pub averages: Option<Averages>,
        #[serde(default)] pub output: Output,
    }

    pub struct Series { pub path: String, #[serde(default)] pub periodic: bool }

    #[derive(Copy)]
    pub enum Units { Si }

    pub struct Line { pub from: Vec<f64>, pub to: Vec<f64>, #[serde(default = "line_points")] pub points: usize }

    #[derive(Copy)]
    pub struct Averages { pub from: f64 }

    #[derive(Copy)]
    pub enum Model { NavierStokes, EnsembleEddyViscosity }

    pub enum MeshSource {
        Gmsh(String),
        Box { min: Vec<f64>, max: Vec<f64>, cells: Vec<usize>, shape: Shape },
    }

    #[derive(Copy)]
    pub enum Shape { Triangle, Quadrilateral, Tetrahedron, Hexahedron }

    #[derive(Copy)]
    pub enum Refinement { Uniform, Barycentric }

    pub enum Random {
        Uniform(f64, f64),
        Normal(f64, f64),
        LogNormal(f64, f64),
        #[non_exhaustive]
        KarhunenLoeve {
            covariance: Covariance,
            length: f64,
            terms: usize,
            #[serde(default)] mean: f64,
            #[serde(default = "one")] std: f64,
            #[serde(default)] log_normal: bool,
            variables: Option<Variables>,
            #[serde(default = "two")] extent: f64,
        },
    }

    #[derive(Copy)]
    pub enum Covariance { Trigonometric, Exponential, Gaussian, Matern(f64) }

    #[derive(Copy)]
    pub enum Variables { Uniform, Normal }

    pub enum Sampling {
        MonteCarlo { members: usize, #[serde(default)] seed: u64 },
        LatinHypercube { members: usize, #[serde(default)] seed: u64 },
        Sobol { members: usize, #[serde(default)] seed: u64 },
        #[non_exhaustive]
        SparseGrid {
            level: usize,
            #[serde(default)] anisotropy: Named<f64>,
            #[serde(default)] drawn: Vec<String>,
            #[serde(default)] seed: u64,
        },
        Table(String),
    }

    pub enum Boundary {
        NoSlip,
        Velocity(Vec<Formula>),
        Outflow,
        Slip,
        Periodic(#[serde(deserialize_with = "name")] String),
        Pressure(Formula),
        FlowRate(Formula),
        Resistance(Formula),
        Windkessel {
            #[serde(default = "zero")] proximal: Formula,
            capacitance: Formula,
            distal: Formula,
            #[serde(default = "zero")] initial: Formula,
        },
    }

    pub enum Scalar {
        #[non_exhaustive]
        Heat {
            conductivity: Formula,
            capacity: Formula,
            #[serde(default, skip_serializing_if = "Option::is_none")] initial: Option<Formula>,
            #[serde(default, skip_serializing_if = "Option::is_none")] source: Option<Formula>,
            #[serde(default)] boundaries: Named<ScalarBoundary>,
            #[serde(default, skip_serializing_if = "Option::is_none")] turbulent_prandtl: Option<Formula>,
        },
        #[non_exhaustive]
        Species {
            diffusivity: Formula,
            #[serde(default, skip_serializing_if = "Option::is_none")] initial: Option<Formula>,
            #[serde(default, skip_serializing_if = "Option::is_none")] source: Option<Formula>,
            #[serde(default)] boundaries: Named<ScalarBoundary>,
            #[serde(default, skip_serializing_if = "Option::is_none")] turbulent_schmidt: Option<Formula>,
        },
    }

    pub enum ScalarBoundary {
        Value(Formula),
        Flux(Formula),
        Transfer { coefficient: Formula, ambient: Formula },
        Backflow(Formula),
    }

    pub struct Time {
        #[serde(default = "third_order")] pub scheme: Scheme,
        /// Zero if the case has no need of it and leaves it out, and so is `end`.
        #[serde(default)] pub step: f64,
        #[serde(default)] pub end: f64,
        #[serde(default, skip_serializing_if = "Option::is_none")] pub tolerance: Option<f64>,
        #[serde(default)] pub start: Start,
    }

    #[derive(Copy)]
    pub enum Scheme { Bdf1, Bdf2, Bdf3, Steady }

    #[derive(Copy, Default)]
    pub enum Start { #[default] Computed, Exact }

    pub struct EddyViscosity {
        #[serde(default = "one")] pub mu: f64,
        #[serde(default)] pub mixing_length: MixingLength,
    }

    #[derive(Copy, Default)]
    pub enum MixingLength { #[default] Sum, Max }

    #[derive(Copy, Default)]
    pub enum Matrices { #[default] Auto, One, PerMember }

    #[derive(Copy, Default)]
    pub enum Solver { #[default] Auto, Direct, Iterative }

    pub enum Quantity {
        Probe(Vec<f64>),
        Force(#[serde(deserialize_with = "name")] String),
        Flux(#[serde(deserialize_with = "name")] String),
        MeanPressure(#[serde(deserialize_with = "name")] String),
        WallShear(#[serde(deserialize_with = "name")] String),
        Torque { #[serde(deserialize_with = "name")] boundary: String, centre: Vec<f64> },
        Formula(Formula),
        Surface { of: Formula, #[serde(deserialize_with = "name")] boundary: String },
        Volume {
            of: Formula,
            #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "some_name")]
            zone: Option<String>,
        },
        Bulk { of: Formula, #[serde(deserialize_with = "name")] boundary: String },
        Transport { scalar: String, #[serde(deserialize_with = "name")] boundary: String },
    }

    #[derive(Default)]
    pub struct Output {
        pub rows_every: Option<f64>,
        pub fields_every: Option<f64>,
        pub checkpoint_every: Option<f64>,
        #[serde(default)] pub members: Vec<usize>,
    }
}

impl Default for EddyViscosity {
    fn default() -> Self {
        Self { mu: one(), mixing_length: MixingLength::default() }
    }
}
