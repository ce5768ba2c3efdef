//! Runs a variant, and brings its results back to the scene's axes and units.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use eev::io::case::CaseFile;
use eev::{Existing, RunOptions, Simulation};

use super::case::{Case, Variant};
use super::mesh;
use super::scene::Scene;
use crate::Result;
use crate::verify::flows::{number, rows};

/// How a run comes to its end.
#[derive(Clone, Copy)]
pub enum Route {
    Straight,
    /// The same with a report, which takes longer than all the rest.
    Reported,
    /// It is stopped after so many steps, and resumed.
    Resumed(usize),
    /// It runs so many members, and is extended by the others.
    Extended(usize),
}

pub struct Results {
    /// By the member's number and the column.
    pub values: BTreeMap<(usize, String), f64>,
    pub warnings: Vec<String>,
    pub ran_in_parts: bool,
}

/// The case file in a run's folder.
pub fn case_path(folder: &Path) -> PathBuf {
    folder.join("case.ron")
}

pub fn run(scene: &Scene, variant: &Variant, route: Route, folder: &Path) -> Result<Results> {
    let mut options = RunOptions::new(folder.join("results"));
    options.existing = Existing::Overwrite;
    options.has_report = matches!(route, Route::Reported);
    match route {
        Route::Straight | Route::Reported => {}
        Route::Resumed(steps) => {
            let stopped = prepare(scene, variant, folder)?.run(&options, |stepper| {
                options.stop.store(stepper.progress().steps >= steps, Ordering::Relaxed);
            });
            match stopped {
                Ok(_) => return Err("it ran to its end, although it was stopped".into()),
                Err(error) if !options.stop.swap(false, Ordering::Relaxed) => return Err(error.into()),
                Err(_) => options.existing = Existing::Resume,
            }
        }
        Route::Extended(first) => {
            let first = Variant { members: variant.members[..first].into(), ..variant.clone() };
            prepare(scene, &first, folder)?.run(&options, |_| {})?;
            options.existing = Existing::Extend;
        }
    }
    let outcome = prepare(scene, variant, folder)?.run(&options, |_| {})?;
    Ok(Results {
        values: read(scene, variant, &options.folder)?,
        warnings: outcome.warnings,
        ran_in_parts: options.folder.join("eev-parts").exists(),
    })
}

fn prepare(scene: &Scene, variant: &Variant, folder: &Path) -> Result<Simulation> {
    let case = Case::new(scene, variant);
    std::fs::create_dir_all(folder)?;
    std::fs::write(case_path(folder), case.text())?;
    std::fs::write(folder.join("mesh.msh"), mesh::gmsh(scene, &variant.view)?)?;
    case.files.iter().try_for_each(|(name, text)| std::fs::write(folder.join(name), text))?;
    Ok(Simulation::new(CaseFile::read(&case_path(folder))?)?)
}

/// What is missing is NaN, which passes no comparison.
fn read(scene: &Scene, variant: &Variant, folder: &Path) -> Result<BTreeMap<(usize, String), f64>> {
    const AXES: [&str; 3] = ["x", "y", "z"];
    let view = &variant.view;
    let rows = rows(&folder.join("final.csv"))?;
    let mut values = BTreeMap::new();
    for reading in Case::new(scene, variant).readings {
        for (place, &member) in variant.members.iter().enumerate() {
            let value = |column: &str| {
                rows.get(place).map_or(f64::NAN, |row| number(row, column)) / view.size(reading.unit)
            };
            if reading.is_vector {
                let columns = AXES.map(|axis| format!("{}{axis}", reading.column));
                let vector =
                    [0, 1, 2].map(|axis| if axis < view.dimension() { value(&columns[axis]) } else { 0.0 });
                let components = columns.into_iter().zip(view.turn_back(vector)).take(scene.dimension);
                values.extend(components.map(|(column, value)| ((member, column), value)));
            } else {
                values.insert((member, reading.column.clone()), value(&reading.column));
            }
        }
    }
    Ok(values)
}
