//! What a seed decides for several parts of a case at once: the model, the timeline, the domain and its sides.

use std::f64::consts::PI;
use std::ops::Range;

use eev::mesh::Point;

use super::dice::Dice;

#[derive(Clone, Copy, PartialEq)]
pub enum Timeline {
    Steady,
    Fixed,
    Adaptive,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    NoSlip,
    Slip,
    /// A wall that moves along itself.
    Lid,
    Periodic,
    Velocity,
    FlowRate,
    PressureInlet,
    Outflow,
    PressureOutlet,
    /// A `FlowRate` that leaves.
    Suction,
    Resistance,
    Windkessel,
}

impl Side {
    pub fn is_wall(self) -> bool {
        matches!(self, Self::NoSlip | Self::Slip | Self::Lid)
    }
}

pub const SIDE_NAMES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];

/// A wall of no thickness at half the height, along some of the cells.
pub struct Plate {
    pub cells: Range<usize>,
    pub side: Side,
}

/// A channel along x, of height and depth 1.
pub struct Scene {
    pub seed: u64,
    pub is_navier_stokes: bool,
    pub timeline: Timeline,
    /// Whether each member has a matrix of its own.
    pub has_own_matrices: bool,
    pub dimension: usize,
    pub has_simplices: bool,
    pub has_curved_cells: bool,
    pub cells: [usize; 3],
    pub length: f64,
    /// The height of a bump in the floor, and how far the cells inside lean.
    pub bump: f64,
    pub lean: f64,
    /// In the order of `SIDE_NAMES`. A plane scene has the last two once it is extruded.
    pub sides: [Side; 6],
    pub plate: Option<Plate>,
    /// Whether it has a temperature, and whether that acts on the flow.
    pub has_heat: bool,
    pub is_coupled: bool,
}

impl Scene {
    pub fn new(seed: u64) -> Self {
        let dice = &mut Dice::new(seed, "scene");
        let is_navier_stokes = dice.chance(0.7);
        let timeline = match is_navier_stokes {
            // Steps that choose themselves are ten times as many.
            true if dice.chance(0.2) => Timeline::Adaptive,
            true => dice.pick(&[Timeline::Steady, Timeline::Fixed]),
            false => Timeline::Fixed,
        };
        let dimension = dice.pick(&[2, 2, 3]);
        let cells = if dimension == 2 { [dice.pick(&[4, 5, 6]), 4, 1] } else { [3, 4, 2] };
        let mut scene = Self {
            seed,
            is_navier_stokes,
            timeline,
            has_own_matrices: dice.chance(0.15),
            dimension,
            has_simplices: dice.chance(0.5),
            has_curved_cells: dice.chance(0.5),
            cells,
            length: dice.between(1.0, 2.0),
            bump: dice.pick(&[0.0, 0.08]),
            lean: dice.pick(&[0.0, 0.06]),
            sides: [Side::NoSlip; 6],
            plate: None,
            has_heat: false,
            is_coupled: false,
        };
        let heat = &mut Dice::new(seed, "heat");
        scene.has_heat = is_navier_stokes && heat.chance(0.4);
        scene.is_coupled = scene.has_heat && heat.chance(0.5);
        scene.draw_sides(&mut Dice::new(seed, "sides"));
        scene.draw_plate(&mut Dice::new(seed, "plate"));
        scene
    }

    fn draw_sides(&mut self, dice: &mut Dice) {
        use Side::*;
        let mut wall = || dice.pick(&[NoSlip, NoSlip, Slip]);
        let [mut front, mut back, mut floor, mut roof, mut left, mut right] = [(); 6].map(|()| wall());
        // Without friction, a force has no steady flow.
        if self.timeline == Timeline::Steady {
            floor = NoSlip;
        } else if dice.chance(0.15) {
            [floor, roof] = [Periodic; 2];
            self.bump = 0.0;
        }
        if roof == NoSlip && dice.chance(0.4) {
            roof = Lid;
        }
        if dice.chance(0.3) {
            [front, back] = [Periodic; 2];
        } else if dice.chance(0.8) {
            front = dice.pick(&[Velocity, FlowRate, PressureInlet]);
            let mut outlets = vec![Outflow, PressureOutlet];
            outlets.extend(if self.is_navier_stokes { &[Resistance, Windkessel][..] } else { &[] });
            outlets.extend(if front == PressureInlet { &[Suction, Suction][..] } else { &[] });
            // A flow that turns at once does not enter as from a pipe.
            let outlet = if roof != Periodic && dice.chance(0.35) { &mut roof } else { &mut back };
            *outlet = dice.pick(&outlets);
        }
        if dice.chance(0.3) {
            [left, right] = [Periodic; 2];
        } else if self.dimension == 2 {
            [left, right] = [Slip; 2];
        }
        self.sides = [front, back, floor, roof, left, right];
    }

    fn draw_plate(&mut self, dice: &mut Dice) {
        let [front, _, _, roof, ..] = self.sides;
        let count = self.cells[0];
        let mut spans = vec![1..count - 1, 0..2, count - 2..count];
        // Each of the two channels that a whole plate leaves needs its outlet, and for a steady flow its friction.
        let has_friction = roof != Side::Slip || self.timeline != Timeline::Steady;
        if (roof.is_wall() || roof == Side::Periodic) && has_friction {
            spans.extend(vec![0..count; if front == Side::Periodic { 4 } else { 1 }]);
        }
        let plate = Plate { cells: dice.pick(&spans), side: dice.pick(&[Side::NoSlip, Side::Slip]) };
        self.plate = dice.chance(0.5).then_some(plate);
    }

    pub fn has(&self, side: Side) -> bool {
        self.sides[..2 * self.dimension].contains(&side)
    }

    pub fn has_openings(&self) -> bool {
        !self.sides[0].is_wall() && self.sides[0] != Side::Periodic
    }

    /// Whether nothing connects the fluid above the plate with that below.
    pub fn is_divided(&self) -> bool {
        let is_whole = self.plate.as_ref().is_some_and(|plate| plate.cells.len() == self.cells[0]);
        is_whole && !self.has_openings() && self.sides[2] != Side::Periodic
    }

    /// Where a point of the unit cube lies. The floor is level at both ends, and the other sides are flat.
    pub fn place(&self, [x, y, z]: Point, depth: f64) -> Point {
        let arch = (PI * x).sin();
        [
            self.length * (x + self.lean * arch * (PI * y).sin()),
            y + self.bump * arch * arch * (1.0 - y),
            depth * z,
        ]
    }
}
