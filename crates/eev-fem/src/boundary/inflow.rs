//! Which part of a flow may enter through an opening undamped.
//!
//! At a given static pressure, a jet that draws fluid in gains its energy for nothing, and so grows unless the viscosity
//! holds it. An outflow's damping cancels that gain, but on an inlet it would cost the whole dynamic pressure. So it
//! spares all of a slow flow. Of a fast one it spares the flow of a straight pipe beyond the opening, which has carried
//! the same flux all along. That pipe is a part of the state.

use std::ops::Range;

use eev_dense::Lanes;
use eev_mesh::{Point, norm};

use super::section::{Fluid, Section, ratio};
use super::{Wall, along};
use crate::field::Values;
use crate::{Block, Field, Space};

/// The damping sets in between these Reynolds numbers of the opening. Without it, a steady flow takes several
/// times the solves at 30, and is not found at 100.
const ONSET: [f64; 2] = [10.0, 30.0];
/// Nothing of the pipe is spared once this share of the inflow leaves again, and this share of the energy runs along the opening.
const FULL_RETURN: f64 = 0.25;
const FULL_TURN: f64 = 0.01;

pub(crate) struct Inflow {
    section: Section,
    /// The unknowns that hold the pipe: its outward speed at each node, and then its mean viscosity.
    pub stores: Range<usize>,
}

/// Eight members' values of an unknown.
pub(crate) trait Unknowns: Fn(usize) -> Lanes {}
impl<F: Fn(usize) -> Lanes> Unknowns for F {}

impl Inflow {
    /// The number of stores that it takes.
    pub fn size(space: &Space, rule: usize) -> usize {
        Section::nodes(space, rule).len() + 1
    }

    /// `is_held` tells the nodes whose velocity is given.
    pub fn new(
        space: &Space,
        (rule, walls): (usize, &[Wall]),
        is_held: impl Fn(usize) -> bool,
        stores: Range<usize>,
    ) -> Self {
        Self { section: Section::new(space, rule, walls, is_held), stores }
    }

    /// At each node, the flow's velocity times a vector of that node.
    fn components(&self, space: &Space, flow: &impl Unknowns, vectors: &[Point]) -> Vec<Lanes> {
        let component = |(&node, &vector): (&usize, &Point)| {
            let terms = space.velocity_unknowns(node).zip(vector);
            terms.fold(Lanes::ZERO, |sum, (unknown, factor)| sum.plus_multiple(flow(unknown), factor))
        };
        self.section.nodes.iter().zip(vectors).map(component).collect()
    }

    /// The flow's own outward speeds, with which the pipe starts.
    pub fn speeds(&self, space: &Space, flow: impl Unknowns) -> Vec<Lanes> {
        self.components(space, &flow, &self.section.normals)
    }

    /// The force at each node. A uniform one shapes no profile, and counts as none.
    pub fn forces(&self, space: &Space, force: Option<&dyn Field>, time: f64, members: &[usize]) -> Values {
        let points = Vec::from_iter(self.section.nodes.iter().map(|&node| space.mesh.points()[node]));
        let mut values = Values::default();
        values.evaluate(force.filter(|force| !force.is_uniform()), space.dimension(), &points, time, members);
        // A force need only be finite inside the cells.
        let finite = |force: f64| if force.is_finite() { force } else { 0.0 };
        values.block.lanes_mut().iter_mut().for_each(|forces| *forces = forces.map(finite));
        values
    }

    /// The stores after a step that ends with `flow`. Each connected part of the opening has a pipe of its own.
    pub fn advance(
        &self,
        space: &Space,
        fluid: Fluid<'_>,
        (forces, lane): (&Values, usize),
        history: impl Unknowns,
        flow: impl Unknowns,
    ) -> Vec<Lanes> {
        let Section { parts, areas, fluxes, normals, .. } = &self.section;
        let (pipe, fluxes) = (self.section.pipe(fluid), self.components(space, &flow, fluxes));
        let source = |(row, (store, normal)): (usize, (usize, &Point))| {
            (0..space.dimension())
                .fold(history(store), |sum, axis| sum.plus_multiple(forces.at(row, axis, lane), normal[axis]))
        };
        let sources = Vec::from_iter(self.stores.clone().zip(normals).enumerate().map(source));
        let (coasting, driven) = (pipe.coasting(&sources, &self.speeds(space, flow)), pipe.driven());
        let [mut missing, mut gained] = [(); 2].map(|()| vec![Lanes::ZERO; parts.len()]);
        for (row, &part) in parts.iter().enumerate() {
            missing[part] += fluxes[row] - coasting[row] * areas[row];
            gained[part] += driven[row] * areas[row];
        }
        let speed =
            |(row, &part): (usize, &usize)| coasting[row] + driven[row] * ratio(missing[part], gained[part]);
        let share = (fluid.viscosities.len() as f64).recip();
        let viscosity = fluid.viscosities.iter().fold(Lanes::ZERO, |sum, &own| sum.plus_multiple(own, share));
        parts.iter().enumerate().map(speed).chain([viscosity]).collect()
    }

    pub fn store(&self, pipe: &[Lanes], state: &mut Block, lane: usize) {
        self.stores.clone().zip(pipe).for_each(|(row, &values)| state.row_lanes_mut(row)[lane] = values);
    }

    /// Leaves of the velocity at each point of the walls only what is damped.
    pub fn spare(&self, space: &Space, walls: &[Wall], pipe: &[Lanes], velocities: &mut [[Lanes; 3]]) {
        let normals = || Wall::points_of(walls).map(|(_, point)| (point.normal, norm(point.normal)));
        let [mut inward, mut outward, mut whole, mut across, mut entering] = [Lanes::ZERO; 5];
        for (&velocity, (normal, area)) in velocities.iter().zip(normals()) {
            let (flow, [x, y, z]) = (along(velocity, normal), velocity);
            inward += flow.map(|flow| -flow.min(0.0));
            outward += flow.map(|flow| flow.max(0.0));
            whole += (x * x + y * y + z * z) * area;
            across += flow * flow * area.recip();
            entering += flow.map(|flow| flow.min(0.0).powi(2)) * area.recip();
        }
        // Eddies that cross the opening come from no pipe, but a flow that pulses along one does.
        let returning = outward.zip(inward, |outward, inward| (outward / inward / FULL_RETURN).min(1.0));
        let turning = across.zip(whole, |across, whole| ((1.0 - across / whole).abs() / FULL_TURN).min(1.0));
        let share = Lanes::splat(1.0) - returning * turning;
        let area: f64 = self.section.areas.iter().sum();
        let width = match space.slab_depth() {
            Some(depth) => area / depth,
            None => area.powf(((space.dimension() - 1) as f64).recip()),
        };
        let strength = entering.zip(pipe[pipe.len() - 1], |entering, viscosity| {
            onset((entering / area).sqrt() * width / viscosity)
        });
        for (point, (velocity, (normal, area))) in velocities.iter_mut().zip(normals()).enumerate() {
            let spared = self.section.at_point(pipe, point) * share;
            *velocity =
                [0, 1, 2].map(|axis| velocity[axis].plus_multiple(spared, -normal[axis] / area) * strength);
        }
    }
}

/// Rises smoothly from 0 to 1, so that a flow stays a smooth function of its inputs.
fn onset(reynolds: f64) -> f64 {
    let share = ((reynolds - ONSET[0]) / (ONSET[1] - ONSET[0])).clamp(0.0, 1.0);
    share * share * (3.0 - 2.0 * share)
}
