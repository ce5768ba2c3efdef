//! Which part of a flow may enter through an opening undamped.
//!
//! At a given static pressure, a jet that draws fluid in gains its energy for nothing, and so grows. An outflow's
//! damping cancels that gain, but on an inlet it would cost the whole dynamic pressure. So it spares the developed part
//! of the flow: that in the span of a few profiles, which hold a steady pipe flow exactly and a pulsing one closely.

use eev_mesh::{Point, dot, norm};

use super::Wall;
use super::section::Section;
use crate::Space;

/// The shifts of the profiles, as multiples of the section's lowest eigenvalue.
const SHIFTS: [f64; 3] = [6.0, 36.0, 216.0];
/// The most that a shift may be, times the square of a cell's size.
const THINNEST: f64 = 4.0;
/// Nothing is spared once this share of the inflow leaves again, and this share of the energy runs along the opening.
const FULL_RETURN: f64 = 0.25;
const FULL_TURN: f64 = 0.01;

/// Which developed flows there can be. A profile that is spared needlessly only weakens the damping.
#[derive(Clone, Copy)]
pub(crate) struct Fluid<'a> {
    pub is_steady: bool,
    /// At each point of the opening, unless it is uniform.
    pub viscosities: Option<&'a [f64]>,
}

/// Orthonormal profiles, each with a value for every point of the opening.
type Basis = Vec<Vec<f64>>;

#[derive(Default)]
pub(crate) struct Inflow {
    section: Section,
    /// For a flow in time and a steady one: what is spared besides the steady profile, and that with Poiseuille's.
    flattened: [Basis; 2],
    newtonian: [Basis; 2],
    normals: Vec<Point>,
}

impl Inflow {
    /// `is_held` tells the nodes whose velocity is given.
    pub fn new(space: &Space, walls: &[Wall], is_held: impl Fn(usize) -> bool) -> Self {
        let normals = Wall::points_of(walls).map(|(_, point)| point.normal).collect();
        let inflow = Self { section: Section::new(space, walls, is_held), normals, ..Self::default() };
        let section = &inflow.section;
        let area: f64 = section.areas.iter().sum();
        let poiseuille = section.profile(0.0, |_| 1.0);
        let lowest =
            area / poiseuille.iter().zip(&section.areas).map(|(speed, area)| speed * area).sum::<f64>();
        let cell = (area / walls.len() as f64).powf(((space.dimension() - 1) as f64).recip());
        // Beyond the first, a layer that is thinner than a cell would spare the mesh's own wiggles.
        let is_resolved = |shift: &f64| *shift == SHIFTS[0] || shift * lowest * cell * cell <= THINNEST;
        let profiles =
            SHIFTS.into_iter().filter(is_resolved).map(|shift| section.profile(shift * lowest, |_| 1.0));
        let flattened =
            [profiles.fold(Basis::new(), |basis, speeds| inflow.extended(basis, &speeds)), Basis::new()];
        let newtonian = flattened.clone().map(|basis| inflow.extended(basis, &poiseuille));
        Self { flattened, newtonian, ..inflow }
    }

    fn product(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).zip(&self.normals).map(|((a, b), &normal)| a * b * norm(normal)).sum()
    }

    fn extended(&self, mut basis: Basis, speeds: &[f64]) -> Basis {
        for mut profile in self.section.by_part(speeds) {
            let size = self.product(&profile, &profile);
            for earlier in &basis {
                let share = self.product(&profile, earlier);
                profile.iter_mut().zip(earlier).for_each(|(value, earlier)| *value -= share * earlier);
            }
            let left = self.product(&profile, &profile);
            basis.extend(
                (left > 1e-10 * size).then(|| profile.iter().map(|value| value / left.sqrt()).collect()),
            );
        }
        basis
    }

    /// Replaces the velocity u at each point by the traction that damps it: ½ min(u·n, 0) times u less what is spared.
    pub fn damp(&self, vectors: &mut [Point], fluid: Fluid<'_>) {
        let flows = Vec::from_iter(
            vectors.iter().zip(&self.normals).map(|(&velocity, &normal)| dot(velocity, normal)),
        );
        let [mut inward, mut outward, mut whole, mut across] = [0.0; 4];
        for ((&flow, &velocity), &normal) in flows.iter().zip(&*vectors).zip(&self.normals) {
            (inward, outward) = (inward - flow.min(0.0), outward + flow.max(0.0));
            (whole, across) =
                (whole + dot(velocity, velocity) * norm(normal), across + flow * flow / norm(normal));
        }
        // Eddies that cross the opening have no developed part, but a flow that pulses along a pipe does.
        let eddying =
            (outward / inward / FULL_RETURN).min(1.0) * ((1.0 - across / whole).abs() / FULL_TURN).min(1.0);
        let kind = usize::from(fluid.is_steady);
        let own = fluid.viscosities.map(|viscosities| {
            self.extended(
                self.flattened[kind].clone(),
                &self.section.profile(0.0, |point| viscosities[point]),
            )
        });
        self.spare(own.as_ref().unwrap_or(&self.newtonian[kind]), 1.0 - eddying, vectors);
        vectors
            .iter_mut()
            .zip(flows)
            .for_each(|(vector, flow)| *vector = vector.map(|part| 0.5 * flow.min(0.0) * part));
    }

    fn spare(&self, profiles: &[Vec<f64>], share: f64, vectors: &mut [Point]) {
        let across = Vec::from_iter(
            vectors.iter().zip(&self.normals).map(|(&vector, &normal)| dot(vector, normal) / norm(normal)),
        );
        for profile in profiles {
            let amplitude = share * self.product(profile, &across);
            for ((vector, value), &normal) in vectors.iter_mut().zip(profile).zip(&self.normals) {
                let factor = amplitude * value / norm(normal);
                (0..3).for_each(|axis| vector[axis] -= factor * normal[axis]);
            }
        }
    }
}
