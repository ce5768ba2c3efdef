//! Small cases drawn from all features, whose flows must not change with the way in which they are stated.
//!
//! A seed gives a `scene`, which `case` and `mesh` write in the axes and units of a `view`. `properties` compares runs.

mod case;
mod dice;
mod mesh;
mod properties;
mod run;
mod scene;
mod view;

use std::ops::Range;
use std::path::Path;

use dice::Dice;
use properties::{Difference, PROPERTIES, Trial, first_variant};
use rayon::prelude::*;
use run::{Route, case_path, run};
use scene::Scene;

use crate::findings::{Cell, Findings, Size, Table, text};
use crate::{Result, target};

const QUICK: Range<u64> = 0..27;
const FULL: Range<u64> = 0..200;

/// Names other seeds than the study's own, as `17` or `400..900`.
const SEEDS: &str = "EEV_SEEDS";

/// What one property found for one seed.
struct Verdict {
    property: &'static str,
    /// The difference, as a share of what is allowed.
    share: f64,
    failure: Option<String>,
}

pub fn study(size: Size) -> Result<Findings> {
    let seeds = match std::env::var(SEEDS) {
        Err(_) => size.pick(QUICK, FULL),
        Ok(text) => match text.split_once("..") {
            Some((first, end)) => first.parse()?..end.parse()?,
            None => text.parse().map(|seed: u64| seed..seed + 1)?,
        },
    };
    let title = format!("The cases of the seeds {seeds:?}");
    let verdicts: Vec<Verdict> = seeds.into_par_iter().flat_map_iter(try_seed).collect();
    let mut table =
        Table::new(title, &["property", "cases", "largest difference, as a share of what is allowed"]);
    for (property, _) in PROPERTIES {
        let own = || verdicts.iter().filter(|verdict| verdict.property == *property);
        let largest = own().map(|verdict| verdict.share).fold(0.0, f64::max);
        table.rows.push(vec![text(property), text(own().count()), Cell::Number(largest, 2)]);
    }
    let checks = verdicts.len();
    let failures = verdicts.into_iter().filter_map(|verdict| verdict.failure).collect();
    Ok(Findings { tables: vec![table], checks, failures, ..Findings::default() })
}

/// The files of a seed that fails are kept.
fn try_seed(seed: u64) -> Vec<Verdict> {
    let folder = target(&format!("verify/combinations/{seed}"));
    let first = folder.join("first");
    let fail = |property: &'static str, share: f64, cause: String| {
        let cases = [&first, &folder.join(property)].map(|folder| listing(folder)).concat();
        let failure = format!("seed {seed}, {property}: {cause}\n{cases}{SEEDS}={seed} repeats it.");
        Verdict { property, share, failure: Some(failure) }
    };
    let scene = &Scene::new(seed);
    let variant = &first_variant(scene);
    let results = &match run(scene, variant, Route::Reported, &first) {
        Ok(results) => results,
        Err(error) => return vec![fail("the first run", f64::NAN, error.to_string())],
    };
    let judge = |&(property, check): &(&'static str, properties::Property)| {
        let trial = Trial { scene, variant, results, folder: folder.join(property) };
        Some(match check(&trial, &mut Dice::new(seed, property)).transpose()? {
            Err(error) => fail(property, f64::NAN, error.to_string()),
            Ok(Difference { size, allowed, .. }) if size <= allowed => {
                Verdict { property, share: size / allowed, failure: None }
            }
            Ok(Difference { size, allowed, place }) => {
                fail(property, size / allowed, format!("{place}, and {allowed:.1e} is allowed"))
            }
        })
    };
    let verdicts = Vec::from_iter(PROPERTIES.iter().filter_map(judge));
    if verdicts.iter().all(|verdict| verdict.failure.is_none()) {
        // What cannot be removed is overwritten the next time.
        let _ = std::fs::remove_dir_all(&folder);
    }
    verdicts
}

/// A run's case file under its path, if there was such a run.
fn listing(folder: &Path) -> String {
    let path = case_path(folder);
    std::fs::read_to_string(&path).map_or(String::new(), |text| format!("{}:\n{text}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_flow_changes_with_the_way_in_which_it_is_stated() {
        let findings = study(Size::Quick).unwrap();
        assert!(findings.failures.is_empty(), "{}", findings.failures.join("\n\n"));
        let is_unused = |row: &&Vec<Cell>| matches!(&row[1], Cell::Text(cases) if cases == "0");
        let table = &findings.tables[0];
        assert!(table.rows.iter().find(is_unused).is_none(), "{}", table.markdown(2));
    }

    #[test]
    fn the_quick_seeds_draw_every_feature() {
        let scenes = Vec::from_iter(QUICK.map(Scene::new));
        let cases = String::from_iter(
            scenes.iter().map(|scene| case::Case::new(scene, &first_variant(scene)).text()),
        );
        let words = "NavierStokes EnsembleEddyViscosity Steady Bdf1 Bdf2 Bdf3 tolerance Direct Iterative PerMember \
                     NoSlip Slip Velocity Outflow Pressure( FlowRate Resistance Windkessel Periodic plate shear_rate \
                     density dynamic_viscosity initial force Series averages Barycentric Heat( Species( Transfer Backflow";
        assert_eq!(Vec::from_iter(words.split(' ').filter(|word| !cases.contains(word))), [""; 0]);
        for kind in [(2, false), (2, true), (3, false), (3, true)] {
            assert!(scenes.iter().any(|scene| (scene.dimension, scene.has_simplices) == kind), "{kind:?}");
        }
    }
}
