//! Writes a scene as a case. A feature is one function that draws its entries, and a line in `FEATURES`.
//!
//! Formulas use the scene's coordinates `X`, `Y`, `Z` and `T`, and the view gives them their units. The inputs
//! are a viscosity `nu`, the `strength` of all that drives a member, and a `factor` near 1. `drive` is that
//! strength in time, and `rho` is the density. A feature's draws must not depend on the view.

use eev::mesh::Point;

use super::dice::Dice;
use super::scene::{SIDE_NAMES, Scene, Side, Timeline};
use super::view::{Unit, View};

type Feature = fn(&mut Case, &mut Dice);

const FEATURES: &[(&str, Feature)] = &[
    ("model", model),
    ("time", time),
    ("refinement", refinement),
    ("density", density),
    ("viscosity", viscosity),
    ("force", force),
    ("boundaries", boundaries),
    ("probes", probes),
    ("scalars", scalars),
    ("walls", wall_quantities),
];

/// One of the ways to state a scene, which must all give the same flow.
#[derive(Clone)]
pub struct Variant {
    pub view: View,
    pub is_iterative: bool,
    /// The numbers from which the members are drawn.
    pub members: Vec<usize>,
    /// Whether its cells are halved, to measure the discretization's error.
    pub is_finer: bool,
    /// Whether a further force acts above the plate.
    pub is_stirred: bool,
}

/// One column of `final.csv`, or those of a vector, which end in x, y and z.
pub struct Reading {
    pub column: String,
    pub unit: Unit,
    pub is_vector: bool,
}

pub struct Case<'a> {
    scene: &'a Scene,
    variant: &'a Variant,
    view: &'a View,
    entries: Vec<String>,
    definitions: Vec<String>,
    quantities: Vec<String>,
    /// The names and texts of the files that it reads, beside the mesh.
    pub files: Vec<(&'static str, String)>,
    /// What is compared.
    pub readings: Vec<Reading>,
    /// Whether a stabilizing term follows the size of the cells.
    pub follows_cells: bool,
}

impl<'a> Case<'a> {
    pub fn new(scene: &'a Scene, variant: &'a Variant) -> Self {
        let mut case = Self {
            scene,
            variant,
            view: &variant.view,
            entries: vec![r#"mesh: Gmsh("mesh.msh")"#.into(), r#"sampling: Table("members.csv")"#.into()],
            definitions: vec![variant.view.coordinates()],
            quantities: Vec::new(),
            files: vec![("members.csv", members(scene, &variant.members))],
            readings: Vec::new(),
            follows_cells: false,
        };
        case.read_scalar("energy", Unit::ENERGY);
        for (topic, feature) in FEATURES {
            feature(&mut case, &mut Dice::new(scene.seed, topic));
        }
        case
    }

    pub fn text(&self) -> String {
        let maps = [map("define", &self.definitions), map("quantities", &self.quantities)];
        let lines = self.entries.iter().chain(&maps).map(|entry| format!("    {entry},\n"));
        format!("Case(\n{})\n", String::from_iter(lines))
    }

    fn set(&mut self, field: &str, value: impl std::fmt::Display) {
        self.entries.push(format!("{field}: {value}"));
    }

    fn define(&mut self, name: &str, formula: &str) {
        self.definitions.push(format!(r#""{name}": "{formula}""#));
    }

    fn measure(&mut self, name: &str, quantity: String) {
        self.quantities.push(format!(r#""{name}": {quantity}"#));
    }

    fn read_scalar(&mut self, column: &str, unit: Unit) {
        self.readings.push(Reading { column: column.into(), unit, is_vector: false });
    }

    fn read_vector(&mut self, stem: &str, unit: Unit) {
        self.readings.push(Reading { column: stem.into(), unit, is_vector: true });
    }

    /// From a point of the unit cube.
    fn point(&self, point: Point) -> String {
        let depth = if self.view.dimension() == 2 { 0.0 } else { self.view.extrusion.unwrap_or(1.0) };
        self.view.point(self.scene.place(point, depth))
    }
}

fn map(field: &str, entries: &[String]) -> String {
    format!(
        "{field}: {{\n{}    }}",
        String::from_iter(entries.iter().map(|entry| format!("        {entry},\n")))
    )
}

/// Viscosities up to ten times apart make the paper's model form groups. Some members stay at rest.
fn members(scene: &Scene, numbers: &[usize]) -> String {
    let spread = Dice::new(scene.seed, "spread").pick(&[1.2, 10.0]);
    let row = |&number: &usize| {
        let dice = &mut Dice::new(scene.seed, &format!("member {number}"));
        let viscosity = 0.04 * f64::powf(spread, dice.between(0.0, 1.0));
        let strength = if number > 0 && dice.chance(0.15) { 0.0 } else { dice.between(0.5, 1.2) };
        format!("{viscosity},{strength},{}\n", dice.between(0.8, 1.2))
    };
    format!("nu,strength,factor\n{}", String::from_iter(numbers.iter().map(row)))
}

fn model(case: &mut Case, dice: &mut Dice) {
    if case.scene.is_navier_stokes {
        case.set("model", "NavierStokes");
    } else {
        case.set("model", "EnsembleEddyViscosity");
        case.set("eddy_viscosity", format!("(mixing_length: {})", dice.pick(&["Sum", "Max"])));
    }
    case.set("solver", if case.variant.is_iterative { "Iterative" } else { "Direct" });
    case.set("matrices", if case.scene.has_own_matrices { "PerMember" } else { "Auto" });
    case.follows_cells = dice.chance(0.5);
    if case.follows_cells {
        case.set("grad_div", "Auto");
    } else {
        case.set("grad_div", case.view.number(dice.pick(&[0.02, 0.2]), Unit::VISCOSITY));
    }
}

/// That of steps which choose themselves.
pub const STEP_TOLERANCE: f64 = 1e-3;

fn time(case: &mut Case, dice: &mut Dice) {
    let [step, from, end] = [0.05, 0.15, 0.4].map(|time| case.view.number(time, Unit::TIME));
    let scheme = dice.pick(&["Bdf1", "Bdf2", "Bdf3"]);
    match case.scene.timeline {
        Timeline::Steady => {
            case.set("time", "(scheme: Steady)");
            return case.define("drive", "strength");
        }
        Timeline::Fixed => case.set("time", format!("(scheme: {scheme}, step: {step}, end: {end})")),
        Timeline::Adaptive => case.set("time", format!("(tolerance: {STEP_TOLERANCE}, end: {end})")),
    }
    if dice.chance(0.3) {
        case.files.push(("ramp.csv", "time,share\n0,0\n0.1,0.6\n1,1.5\n".into()));
        case.set("series", r#"{ "ramp": Series(path: "ramp.csv") }"#);
        case.define("drive", "strength * ramp(T)");
    } else {
        case.define("drive", "strength * sin(3*T)");
    }
    if dice.chance(0.3) {
        case.set("averages", format!("(from: {from})"));
        case.read_scalar("energy.mean", Unit::ENERGY);
    }
    // A tolerance is a share of the flow, so a start from rest takes many more steps.
    if dice.chance(if case.scene.timeline == Timeline::Adaptive { 0.8 } else { 0.3 }) {
        // An eddy that has no divergence, and vanishes on the sides of the box.
        let (length, across) = (case.scene.length, "sin(2*pi*Y)^2");
        let along = format!("0.3 * strength * sin(pi*X/{length})^2 * sin(4*pi*Y)");
        let up = format!("-0.15 * strength * sin(2*pi*X/{length}) * {across} / {length}");
        case.set("initial", case.view.vector([&along, &up, "0"], Unit::SPEED));
    }
}

fn refinement(case: &mut Case, dice: &mut Dice) {
    let is_barycentric = case.scene.has_simplices && case.scene.dimension == 2 && dice.chance(0.2);
    let steps = [(case.variant.is_finer, "Uniform"), (is_barycentric, "Barycentric")];
    let steps = Vec::from_iter(steps.iter().filter(|(is_taken, _)| *is_taken).map(|(_, name)| *name));
    case.set("refine", format!("[{}]", steps.join(", ")));
}

fn density(case: &mut Case, dice: &mut Dice) {
    let formula = dice.pick(&["1", "factor"]);
    case.define("rho", formula);
    if formula != "1" || case.view.size(Unit::DENSITY) != 1.0 {
        case.set("density", case.view.scalar("rho", Unit::DENSITY));
    }
}

fn viscosity(case: &mut Case, dice: &mut Dice) {
    let rate = format!("(shear_rate * {})", case.view.number(1.0, Unit::TIME));
    let mut laws = vec!["nu".to_string(), "nu".into(), "nu * (1 + 0.5*factor*Y*(1 - Y))".into()];
    if case.scene.is_navier_stokes {
        laws.push(format!("nu * {rate}^{}", dice.pick(&[-0.4, -0.4, 0.3])));
        laws.push(format!("nu * (0.5 + 1.5*(1 + {rate}^2)^-0.3)"));
    }
    if case.scene.is_navier_stokes && case.scene.timeline != Timeline::Steady {
        laws.push("nu * (1 + T)".into());
    }
    let law = dice.pick(&laws) + if case.scene.is_coupled { " * exp(-0.3*warmth)" } else { "" };
    if dice.chance(0.5) && case.entries.iter().any(|entry| entry.starts_with("density")) {
        case.set("dynamic_viscosity", case.view.scalar(&format!("rho * {law}"), Unit::DYNAMIC_VISCOSITY));
    } else {
        case.set("viscosity", case.view.scalar(&law, Unit::VISCOSITY));
    }
}

/// What gives a flow a speed near 1: against its friction if it is steady, and else against its inertia.
fn push(scene: &Scene) -> &'static str {
    if scene.timeline == Timeline::Steady { "4 * nu * drive" } else { "3 * drive" }
}

fn force(case: &mut Case, dice: &mut Dice) {
    let (scene, push) = (case.scene, push(case.scene));
    if scene.has_openings() && dice.chance(0.6) {
        return;
    }
    let wave = format!("sin(2*pi*X/{})", scene.length);
    // Gravity would need a hydrostatic pressure on each opening.
    let has_gravity = !scene.has_openings() && scene.sides[2] != Side::Periodic && dice.chance(0.4);
    // The plate rises with the bump, and no quadrature point below it lies this high.
    let stirring = if case.variant.is_stirred { "if(Y > 0.6, 2, 0)" } else { "0" };
    let along = format!("{push} * (0.5 + cos(2*pi*Y + 1) + {stirring})");
    let buoyancy = if scene.is_coupled && !scene.has_openings() { "warmth" } else { "0" };
    let up = format!("{push} * ({wave} * cos(2*pi*Z) + {buoyancy}) - {}", if has_gravity { 10 } else { 0 });
    case.set("force", case.view.vector([&along, &up, &format!("{push} * {wave}")], Unit::ACCELERATION));
}

fn boundaries(case: &mut Case, dice: &mut Dice) {
    let (scene, view) = (case.scene, case.view);
    // A pressure that all openings share moves nothing.
    let level =
        if scene.has(Side::PressureOutlet) || scene.has(Side::Suction) { dice.pick(&[0, 100]) } else { 0 };
    let pressure = |formula: &str| view.scalar(&format!("rho * ({level} + {formula})"), Unit::PRESSURE);
    let resistance = view.scalar("rho * factor", Unit::RESISTANCE);
    let velocity = |formula: &str| format!("Velocity({})", view.vector([formula, "0", "0"], Unit::SPEED));
    let condition = |side: Side, opposite: &str| match side {
        Side::NoSlip => "NoSlip".to_string(),
        Side::Slip => "Slip".into(),
        Side::Lid => velocity(&format!("drive * sin(pi*X/{})^2", scene.length)),
        Side::Periodic => format!(r#"Periodic("{opposite}")"#),
        Side::Velocity => velocity("drive * 4*Y*(1 - Y)"),
        Side::FlowRate => format!("FlowRate({})", view.scalar("0.7 * drive", Unit::FLOW_RATE)),
        Side::Suction => format!("FlowRate({})", view.scalar("-0.7 * drive", Unit::FLOW_RATE)),
        Side::PressureInlet => format!("Pressure({})", pressure(push(scene))),
        Side::PressureOutlet => format!("Pressure({})", pressure("0")),
        Side::Outflow => "Outflow".into(),
        Side::Resistance => format!("Resistance({resistance})"),
        Side::Windkessel => {
            let capacitance = view.scalar("0.2", Unit::CAPACITANCE);
            format!("Windkessel(proximal: {resistance}, capacitance: {capacitance}, distal: {resistance})")
        }
    };
    let mut entries = Vec::new();
    for (index, &side) in scene.sides[..2 * view.dimension()].iter().enumerate() {
        if side != Side::Periodic || index % 2 == 0 {
            entries.push(format!(r#""{}": {}"#, SIDE_NAMES[index], condition(side, SIDE_NAMES[index ^ 1])));
        }
    }
    entries.extend(scene.plate.iter().map(|plate| format!(r#""plate": {}"#, condition(plate.side, ""))));
    case.entries.push(map("boundaries", &entries));
}

/// The names of those below the plate start with this.
pub const BELOW: &str = "below";

fn probes(case: &mut Case, dice: &mut Dice) {
    for (name, low) in [(format!("{BELOW}1"), 0.1), (format!("{BELOW}2"), 0.1), ("above".into(), 0.6)] {
        let point = [dice.between(0.1, 0.9), dice.between(low, low + 0.3), dice.between(0.1, 0.9)];
        case.measure(&name, format!("Probe({})", case.point(point)));
        case.read_vector(&format!("{name}.u"), Unit::SPEED);
        case.read_scalar(&format!("{name}.p"), Unit::PRESSURE);
    }
}

/// A temperature `H`, which is `warmth` in the scene's units, and at times a species that it makes.
fn scalars(case: &mut Case, dice: &mut Dice) {
    let (scene, view) = (case.scene, case.view);
    if !scene.has_heat {
        return;
    }
    case.follows_cells = true;
    let (unit, zero) = (view.scalar_unit, view.scalar_zero);
    case.define("warmth", &format!("(H - {zero:?}) / {unit:?}"));
    let value = |formula: &str| format!(r#""{zero:?} + {unit:?}*({formula})""#);
    // With this capacity, the heat is in the scene's units.
    let per_degree = |formula: &str, own: Unit| view.scalar(&format!("({formula}) / {unit:?}"), own);
    let mut conditions = Vec::new();
    for (name, side) in SIDE_NAMES.iter().zip(scene.sides).take(2 * scene.dimension) {
        let choices = match side {
            Side::Periodic => continue,
            Side::NoSlip | Side::Slip | Side::Lid => vec![
                format!("Value({})", value("drive * (1 - Y)")),
                format!("Flux({})", view.scalar("0.1 * drive", Unit::SPEED)),
                format!(
                    "Transfer(coefficient: {}, ambient: {})",
                    per_degree("factor", Unit::SPEED),
                    value("drive")
                ),
            ],
            _ if *name == "xmin" => {
                ["Value", "Backflow"].map(|kind| format!("{kind}({})", value("drive * Y"))).into()
            }
            _ => vec![format!("Backflow({})", value("0"))],
        };
        conditions.push(format!(r#""{name}": {}"#, dice.pick(&choices)));
    }
    let mut entries = vec![format!(
        r#""H": Heat(conductivity: {}, capacity: {}, initial: {}, source: {}, boundaries: {{ {} }})"#,
        per_degree(dice.pick(&["nu", "0.2 * nu * (1 + warmth^2)"]), Unit::VISCOSITY),
        per_degree(dice.pick(&["factor", "1 + 0.2 * warmth^2"]), Unit::NONE),
        value("0"),
        view.scalar("drive * sin(2*pi*Y) - 0.5 * warmth", Unit::RATE),
        conditions.join(", ")
    )];
    case.measure("heat", r#"Volume(of: "warmth")"#.into());
    case.read_scalar("heat.mean", Unit::NONE);
    case.measure(&format!("{BELOW}_warmth"), format!(r#"Formula("({BELOW}1.H - {zero:?}) / {unit:?}")"#));
    case.read_scalar(&format!("{BELOW}_warmth"), Unit::NONE);
    if scene.sides[2] == Side::NoSlip {
        case.measure("cooling", r#"Transport(scalar: "H", boundary: "ymin")"#.into());
        case.read_scalar("cooling", Unit::FLOW_RATE);
    }
    if dice.chance(0.5) {
        let inlet = if scene.has_openings() { r#""xmin": Value(0)"# } else { "" };
        entries.push(format!(
            r#""C": Species(diffusivity: {}, source: {}, boundaries: {{ {inlet} }})"#,
            view.scalar("0.1 * nu", Unit::VISCOSITY),
            view.scalar("warmth^2 - C - C^2", Unit::RATE),
        ));
        case.read_scalar("above.C", Unit::NONE);
    }
    case.entries.push(map("scalars", &entries));
}

/// The column of the flux through a side or the plate.
pub fn flux(boundary: &str) -> String {
    format!("{boundary}_flux")
}

fn wall_quantities(case: &mut Case, _: &mut Dice) {
    let scene = case.scene;
    for name in SIDE_NAMES[..2 * scene.dimension].iter().chain(scene.plate.as_ref().map(|_| &"plate")) {
        case.measure(&flux(name), format!(r#"Flux("{name}")"#));
        case.read_scalar(&flux(name), Unit::FLOW_RATE);
    }
    case.measure("front", r#"MeanPressure("xmin")"#.into());
    case.read_scalar("front", Unit::PRESSURE);
    let body = match scene.plate {
        Some(_) => "plate",
        None if scene.sides[2].is_wall() => "ymin",
        None => return,
    };
    case.measure("body", format!(r#"Force("{body}")"#));
    case.read_vector("body.f", Unit::FORCE);
    case.measure("shear", format!(r#"WallShear("{body}")"#));
    case.read_scalar("shear.mean", Unit::PRESSURE);
    case.measure("turn", format!(r#"Torque(boundary: "{body}", centre: {})"#, case.point([0.5; 3])));
    if scene.dimension == 2 {
        case.read_scalar("turn.mz", Unit::TORQUE);
    } else {
        case.read_vector("turn.m", Unit::TORQUE);
    }
}
