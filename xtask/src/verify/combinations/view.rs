//! The axes and units in which a case is written. In its scene's own, lengths, speeds and the density are near 1.

use eev::mesh::{Point, cross, dot, norm};

use super::dice::Dice;

/// Powers of a length, a time and a density, and of the extent along z that a plane flow leaves out.
#[derive(Clone, Copy)]
pub struct Unit {
    length: i32,
    time: i32,
    density: i32,
    depth: i32,
}

impl Unit {
    pub const NONE: Self = Self { length: 0, time: 0, density: 0, depth: 0 };
    pub const TIME: Self = Self { time: 1, ..Self::NONE };
    pub const RATE: Self = Self { time: -1, ..Self::NONE };
    pub const DENSITY: Self = Self { density: 1, ..Self::NONE };
    pub const SPEED: Self = Self { length: 1, time: -1, ..Self::NONE };
    pub const ACCELERATION: Self = Self { length: 1, time: -2, ..Self::NONE };
    pub const VISCOSITY: Self = Self { length: 2, time: -1, ..Self::NONE };
    pub const DYNAMIC_VISCOSITY: Self = Self { density: 1, ..Self::VISCOSITY };
    pub const PRESSURE: Self = Self { length: 2, time: -2, density: 1, depth: 0 };
    pub const FLOW_RATE: Self = Self { length: 2, time: -1, density: 0, depth: 1 };
    pub const RESISTANCE: Self = Self { length: 0, time: -1, density: 1, depth: -1 };
    pub const CAPACITANCE: Self = Self { length: 0, time: 2, density: -1, depth: 1 };
    pub const FORCE: Self = Self { length: 3, time: -2, density: 1, depth: 1 };
    pub const TORQUE: Self = Self { length: 4, ..Self::FORCE };
    pub const ENERGY: Self = Self { density: 0, ..Self::TORQUE };
}

#[derive(Clone)]
pub struct View {
    /// That of the scene.
    dimension: usize,
    /// The depth to which a plane scene is extruded.
    pub extrusion: Option<f64>,
    /// Where the scene's axes point, and where they meet, in the scene's unit of length.
    axes: [Point; 3],
    origin: Point,
    /// What the scene's units measure.
    length: f64,
    time: f64,
    density: f64,
    /// The same for a scalar, and where its zero lies.
    pub scalar_unit: f64,
    pub scalar_zero: f64,
}

impl View {
    pub fn plain(dimension: usize) -> Self {
        let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        Self {
            dimension,
            extrusion: None,
            axes,
            origin: [0.0; 3],
            length: 1.0,
            time: 1.0,
            density: 1.0,
            scalar_unit: 1.0,
            scalar_zero: 0.0,
        }
    }

    pub fn rotated(&self, dice: &mut Dice) -> Self {
        let unit = |vector: Point| vector.map(|part| part / norm(vector));
        let mut vector =
            || [0, 1, 2].map(|axis| if axis < self.dimension { dice.between(-1.0, 1.0) } else { 0.0 });
        let first = unit(vector());
        let third = if self.dimension == 2 { [0.0, 0.0, 1.0] } else { unit(cross(first, vector())) };
        Self { axes: [first, cross(third, first), third], origin: vector().map(|x| 5.0 * x), ..*self }
    }

    pub fn in_other_units(&self, dice: &mut Dice) -> Self {
        let mut unit = |decades: f64| 10f64.powf(dice.between(-decades, decades));
        let view =
            Self { length: unit(6.0), time: unit(6.0), density: unit(4.0), scalar_unit: unit(9.0), ..*self };
        Self { scalar_zero: view.scalar_unit * dice.pick(&[0.0, 3e4]), ..view }
    }

    /// That of the mesh.
    pub fn dimension(&self) -> usize {
        self.dimension + usize::from(self.extrusion.is_some())
    }

    /// What one of the scene's units measures.
    pub fn size(&self, unit: Unit) -> f64 {
        let depth = if self.dimension() == 2 { 1.0 } else { self.length * self.extrusion.unwrap_or(1.0) };
        self.length.powi(unit.length)
            * self.time.powi(unit.time)
            * self.density.powi(unit.density)
            * depth.powi(unit.depth)
    }

    /// The definitions of the scene's coordinates `X`, `Y`, `Z` and `T`. Nothing in a plane scene depends on `Z`.
    pub fn coordinates(&self) -> String {
        let coordinate = |axis: usize| match self.axes[axis] {
            _ if axis == self.dimension => "0".to_string(),
            along => {
                let terms = along.iter().zip(["x", "y", "z"]).take(self.dimension);
                let terms =
                    Vec::from_iter(terms.map(|(part, name)| format!("{:?}*{name}", part / self.length)));
                format!("{} - {:?}", terms.join(" + "), dot(along, self.origin))
            }
        };
        let [x, y, z] = [0, 1, 2].map(coordinate);
        format!(r#""X": "{x}", "Y": "{y}", "Z": "{z}", "T": "t/{:?}""#, self.time)
    }

    pub fn position(&self, point: Point) -> Point {
        [0, 1, 2].map(|axis| self.length * (self.origin[axis] + dot(self.axes.map(|own| own[axis]), point)))
    }

    pub fn point(&self, point: Point) -> String {
        format!("{:?}", &self.position(point)[..self.dimension()])
    }

    pub fn number(&self, value: f64, unit: Unit) -> String {
        format!("{:?}", value * self.size(unit))
    }

    pub fn scalar(&self, formula: &str, unit: Unit) -> String {
        format!(r#""{:?}*({formula})""#, self.size(unit))
    }

    /// A plane scene leaves out the last component.
    pub fn vector(&self, formulas: [&str; 3], unit: Unit) -> String {
        let component = |axis: usize| {
            let terms =
                formulas.iter().zip(self.axes).take(self.dimension).filter(|(_, own)| own[axis] != 0.0);
            let terms = Vec::from_iter(terms.map(|(formula, own)| format!("{:?}*({formula})", own[axis])));
            if terms.is_empty() { "0".into() } else { self.scalar(&terms.join(" + "), unit) }
        };
        format!("[{}]", Vec::from_iter((0..self.dimension()).map(component)).join(", "))
    }

    /// A vector's components along the scene's axes.
    pub fn turn_back(&self, vector: Point) -> Point {
        self.axes.map(|axis| dot(axis, vector))
    }
}
