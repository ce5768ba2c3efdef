//! What must not change a flow. Differences are in the scene's units, in which its speeds are near 1.

use std::path::{Path, PathBuf};

use super::case::{BELOW, Case, STEP_TOLERANCE, Variant, flux};
use super::dice::Dice;
use super::run::{Results, Route, run};
use super::scene::{SIDE_NAMES, Scene, Side, Timeline};
use super::view::View;
use crate::Result;

/// It finds nothing where it does not apply to the scene.
pub type Property = fn(&Trial, &mut Dice) -> Result<Option<Difference>>;

pub const PROPERTIES: &[(&str, Property)] = &[
    ("walls", walls),
    ("curved-walls", curved_walls),
    ("balance", balance),
    ("plate", plate),
    ("rotation", rotation),
    ("units", units),
    ("order", order),
    ("company", company),
    ("batches", batches),
    ("extension", extension),
    ("solver", solver),
    ("resume", resume),
    ("extrusion", extrusion),
];

/// The paper's scheme solves to 1e-10 at worst, and a pressure may be a hundred times the flow's.
const EXACT: f64 = 1e-7;
/// A pressure or a force has the error of a velocity over the length of a step, and the steps' errors add up.
const AMPLIFICATION: f64 = 100.0;
/// The shares of the flow to which a steady iteration and that of a step converge.
const STEADY_ITERATION: f64 = 1e-7;
const STEP_ITERATION: f64 = 1e-4;
/// Halving the cells removes at least half of their error, and two meshes may err in opposite ways.
const DISCRETIZATION: f64 = 4.0;
/// A flux through a curved slip wall is slight, or halving the cells leaves at most this share of it. First order,
/// as where it meets an inlet, would leave a half.
const SLIGHT_LEAK: f64 = 1e-3;
const FINER_LEAK: f64 = 0.7;

pub struct Difference {
    pub size: f64,
    pub allowed: f64,
    /// Where it is largest.
    pub place: String,
}

/// A scene's first run, with which the others are compared.
pub struct Trial<'a> {
    pub scene: &'a Scene,
    pub variant: &'a Variant,
    pub results: &'a Results,
    /// For the other run.
    pub folder: PathBuf,
}

/// It is itself rotated, in odd units or solved iteratively at times, so that the changes combine too.
pub fn first_variant(scene: &Scene) -> Variant {
    let dice = &mut Dice::new(scene.seed, "variant");
    let mut view = View::plain(scene.dimension);
    if dice.chance(0.3) {
        view = view.rotated(dice);
    }
    if dice.chance(0.3) {
        view = view.in_other_units(dice);
    }
    let count = dice.pick(&[1, 2, 3, 5, 9]);
    // Matrices of their own make the members costly, and so do the many steps that choose themselves.
    let is_costly = scene.has_own_matrices || scene.timeline == Timeline::Adaptive;
    let members = (0..if is_costly { count.min(2) } else { count }).collect();
    Variant { view, is_iterative: dice.chance(0.25), members, is_finer: false, is_stirred: false }
}

impl Trial<'_> {
    fn tolerance(&self) -> f64 {
        match self.scene.timeline {
            _ if !self.scene.is_navier_stokes => EXACT,
            Timeline::Steady => AMPLIFICATION * STEADY_ITERATION,
            Timeline::Fixed => AMPLIFICATION * STEP_ITERATION,
            // Other steps may be chosen, and the errors of a few of them add up.
            Timeline::Adaptive => 10.0 * STEP_TOLERANCE,
        }
    }

    fn run_in(&self, folder: &Path, route: Route, change: impl FnOnce(&mut Variant)) -> Result<Results> {
        let mut variant = self.variant.clone();
        change(&mut variant);
        run(self.scene, &variant, route, folder)
    }

    fn run(&self, change: impl FnOnce(&mut Variant)) -> Result<Results> {
        self.run_in(&self.folder, Route::Straight, change)
    }

    /// Over the members that both runs have, and the columns that start with `prefix`.
    fn compare_some(&self, other: &Results, prefix: &str) -> Option<Difference> {
        let ours = self.results.values.iter().filter(|((_, column), _)| column.starts_with(prefix));
        let pairs = ours.filter_map(|(key, &ours)| Some((key, ours, *other.values.get(key)?)));
        let gap = |&(_, ours, theirs): &(_, f64, f64)| (ours - theirs).abs();
        let worst = pairs.max_by(|a, b| gap(a).total_cmp(&gap(b)))?;
        let ((member, column), ours, theirs) = worst;
        let place = format!("`{column}` of member {member} is {ours} and then {theirs}");
        Some(Difference { size: gap(&worst), allowed: self.tolerance(), place })
    }

    fn compare(&self, other: &Results) -> Option<Difference> {
        self.compare_some(other, "")
    }

    /// Warnings hold numbers and places, so only their count is compared.
    fn compare_with_warnings(&self, other: &Results) -> Result<Option<Difference>> {
        let [ours, theirs] = [self.results, other].map(|results| &results.warnings);
        if ours.len() != theirs.len() {
            return Err(format!("the warnings are {ours:#?} and then {theirs:#?}").into());
        }
        Ok(self.compare(other))
    }
}

/// The name and the kind of each side, and of the plate.
fn boundaries(scene: &Scene) -> impl Iterator<Item = (&'static str, Side)> {
    let sides = SIDE_NAMES.into_iter().zip(scene.sides).take(2 * scene.dimension);
    sides.chain(scene.plate.iter().map(|plate| ("plate", plate.side)))
}

fn is_curved_slip(scene: &Scene, (name, side): (&str, Side)) -> bool {
    side == Side::Slip && scene.bump > 0.0 && ["ymin", "plate"].contains(&name)
}

/// The largest net flux that any member has through these boundaries.
fn leak(results: &Results, members: &[usize], names: &[&str], allowed: f64) -> Option<Difference> {
    let of_member = |&member: &usize| {
        let net: f64 = names.iter().map(|name| results.values[&(member, flux(name))]).sum();
        Difference {
            size: net.abs(),
            allowed,
            place: format!("the flux of member {member} through {names:?} is {net}"),
        }
    };
    members.iter().map(of_member).max_by(|a, b| a.size.total_cmp(&b.size))
}

fn walls(trial: &Trial, _: &mut Dice) -> Result<Option<Difference>> {
    let walls = boundaries(trial.scene).filter(|&own| own.1.is_wall() && !is_curved_slip(trial.scene, own));
    let leaks = walls.filter_map(|(name, _)| leak(trial.results, &trial.variant.members, &[name], EXACT));
    Ok(leaks.max_by(|a, b| a.size.total_cmp(&b.size)))
}

/// A curved slip wall holds the fluid at its nodes. What it shows between them must vanish with the cells' size.
fn curved_walls(trial: &Trial, _: &mut Dice) -> Result<Option<Difference>> {
    let curved = boundaries(trial.scene).filter(|&own| is_curved_slip(trial.scene, own));
    let names = Vec::from_iter(curved.map(|(name, _)| name));
    let coarse = leak(trial.results, &[0], &names, SLIGHT_LEAK).filter(|_| !names.is_empty());
    let Some(size) = coarse.as_ref().map(|coarse| coarse.size).filter(|&size| size > SLIGHT_LEAK) else {
        return Ok(coarse);
    };
    let finer = trial.run(|variant| (variant.is_finer, variant.members) = (true, vec![0]))?;
    Ok(leak(&finer, &[0], &names, FINER_LEAK * size))
}

/// What enters leaves again through the openings, so that no wall takes any of it.
fn balance(trial: &Trial, _: &mut Dice) -> Result<Option<Difference>> {
    let names =
        Vec::from_iter(boundaries(trial.scene).filter(|(_, side)| !side.is_wall()).map(|(name, _)| name));
    let net = leak(trial.results, &trial.variant.members, &names, trial.tolerance());
    Ok(net.filter(|_| trial.scene.has_openings()))
}

/// The fluid below a whole plate does not feel what happens above it.
fn plate(trial: &Trial, _: &mut Dice) -> Result<Option<Difference>> {
    if !trial.scene.is_divided() {
        return Ok(None);
    }
    Ok(trial.compare_some(&trial.run(|variant| variant.is_stirred = true)?, BELOW))
}

fn rotation(trial: &Trial, dice: &mut Dice) -> Result<Option<Difference>> {
    trial.compare_with_warnings(&trial.run(|variant| variant.view = variant.view.rotated(dice))?)
}

fn units(trial: &Trial, dice: &mut Dice) -> Result<Option<Difference>> {
    trial.compare_with_warnings(&trial.run(|variant| variant.view = variant.view.in_other_units(dice))?)
}

fn order(trial: &Trial, _: &mut Dice) -> Result<Option<Difference>> {
    if trial.variant.members.len() == 1 {
        return Ok(None);
    }
    Ok(trial.compare(&trial.run(|variant| variant.members.reverse())?))
}

/// One member alone, or all among more than fit into one panel, on the matrix that they share.
fn company(trial: &Trial, dice: &mut Dice) -> Result<Option<Difference>> {
    if !trial.scene.is_navier_stokes || trial.scene.has_own_matrices {
        return Ok(None);
    }
    let members = &trial.variant.members;
    let is_alone = members.len() > 1 && dice.chance(0.6);
    let others = if is_alone { vec![dice.pick(members)] } else { (0..27).rev().collect() };
    Ok(trial.compare(&trial.run(|variant| variant.members = others)?))
}

/// A crowd that runs in batches, which only some small scenes have the time for.
fn batches(trial: &Trial, dice: &mut Dice) -> Result<Option<Difference>> {
    let scene = trial.scene;
    let is_cheap = scene.dimension == 2 && scene.timeline != Timeline::Adaptive && !scene.has_own_matrices;
    if !scene.is_navier_stokes || !is_cheap || dice.chance(0.6) {
        return Ok(None);
    }
    // Batches save memory, of which a steady member needs less.
    let count = if scene.timeline == Timeline::Steady { 4000 } else { 1500 };
    let crowd = trial.run(|variant| variant.members = (0..count).rev().collect())?;
    if crowd.ran_in_parts { Ok(trial.compare(&crowd)) } else { Err("the crowd ran as one batch".into()) }
}

fn extension(trial: &Trial, _: &mut Dice) -> Result<Option<Difference>> {
    let members = trial.variant.members.len();
    if !trial.scene.is_navier_stokes || members == 1 {
        return Ok(None);
    }
    Ok(trial.compare(&trial.run_in(&trial.folder, Route::Extended(members / 2), |_| {})?))
}

fn solver(trial: &Trial, _: &mut Dice) -> Result<Option<Difference>> {
    Ok(trial.compare(&trial.run(|variant| variant.is_iterative ^= true)?))
}

/// A resumed run keeps every bit.
fn resume(trial: &Trial, dice: &mut Dice) -> Result<Option<Difference>> {
    if trial.scene.timeline == Timeline::Steady {
        return Ok(None);
    }
    let resumed = trial.run_in(&trial.folder, Route::Resumed(dice.pick(&[1, 2, 3, 5])), |_| {})?;
    Ok(trial.compare_with_warnings(&resumed)?.map(|difference| Difference { allowed: 0.0, ..difference }))
}

/// Hexahedra hold the flow of their quadrilaterals exactly. Tetrahedra are another discretization, and so is a
/// stabilizing term that follows the cells' depth.
fn extrusion(trial: &Trial, dice: &mut Dice) -> Result<Option<Difference>> {
    if trial.scene.dimension == 3 {
        return Ok(None);
    }
    let slab =
        trial.run(|variant| variant.view.extrusion = Some(dice.pick(&[0.002, 0.02, 0.3, 3.0, 30.0])))?;
    let mut allowed = trial.tolerance();
    if trial.scene.has_simplices || Case::new(trial.scene, trial.variant).follows_cells {
        let finer =
            trial.run_in(&trial.folder.join("finer"), Route::Straight, |variant| variant.is_finer = true)?;
        allowed += DISCRETIZATION * trial.compare(&finer).map_or(0.0, |error| error.size);
    }
    Ok(trial.compare(&slab).map(|difference| Difference { allowed, ..difference }))
}
