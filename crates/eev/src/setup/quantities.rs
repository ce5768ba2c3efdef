use eev_io::case::{CaseFile, Quantity};
use eev_mesh::{Location, Locator, Mesh};
use eev_stepper::Stepper;

use super::mesh::ensure_boundary;
use crate::Error;
use crate::error::unsupported;

/// The numbers that are recorded for every member at every step.
pub(crate) struct Quantities {
    /// The columns of `members.csv` after the time and the member.
    pub names: Vec<String>,
    /// Whether each is unknown, and written as zero, at a level that comes from the initial velocity.
    pub needs_solve: Vec<bool>,
    /// The boundaries whose forces the stepper must compute.
    pub forces: Vec<String>,
    sources: Vec<Source>,
    /// That of the domain, and the side of a mean cell.
    measure: f64,
    cell_size: f64,
}

enum Source {
    Probe(Location),
    Force(usize),
}

impl Quantities {
    pub fn new(file: &CaseFile, mesh: &Mesh) -> Result<Self, Error> {
        let mut columns = vec![("energy".to_string(), false), ("divergence".to_string(), false)];
        let (mut forces, mut sources, mut locator) = (Vec::new(), Vec::new(), None);
        let (dimension, axes) = (mesh.dimension(), &["x", "y", "z"][..mesh.dimension()]);
        for (name, quantity) in &file.case.quantities.0 {
            let fault = |message: String| Error::from(file.fault(&["quantities", name], message));
            match quantity {
                Quantity::Probe(coordinates) if coordinates.len() != dimension => {
                    let count = coordinates.len();
                    return Err(fault(format!(
                        "the probe `{name}` needs {dimension} coordinates on this {dimension}D mesh, but has {count}"
                    )));
                }
                Quantity::Probe(coordinates) => {
                    let point = [0, 1, 2].map(|axis| coordinates.get(axis).copied().unwrap_or(0.0));
                    let location = locator.get_or_insert_with(|| Locator::new(mesh)).locate_near(point).ok_or_else(|| {
                        let ([low, high], at) = (mesh.bounds().map(|corner| mesh.place(corner)), mesh.place(point));
                        fault(format!("the probe `{name}` at {at} lies outside the mesh, which spans {low} to {high}"))
                    })?;
                    sources.push(Source::Probe(location));
                    columns.extend(axes.iter().map(|axis| (format!("{name}.u{axis}"), false)));
                    columns.push((format!("{name}.p"), true));
                }
                Quantity::Force(boundary) => {
                    ensure_boundary(file, &["quantities", name, "0"], mesh, boundary)?;
                    sources.push(Source::Force(forces.len()));
                    forces.push(boundary.clone());
                    columns.extend(axes.iter().map(|axis| (format!("{name}.f{axis}"), true)));
                }
                other => return Err(unsupported(other)),
            }
        }
        let (names, needs_solve) = columns.into_iter().unzip();
        let measure = mesh.measure();
        let cell_size = (measure / mesh.cell_count() as f64).powf((dimension as f64).recip());
        Ok(Self { names, needs_solve, forces, sources, measure, cell_size })
    }

    /// For each name, the size of its kind, beside which a spread is told from noise. A component of a vector
    /// may be nothing but noise.
    pub fn sizes(&self, stepper: &Stepper, values: &[Vec<f64>]) -> Vec<f64> {
        let largest = |columns: &[Vec<f64>]| {
            columns.iter().flatten().fold(0.0, |most: f64, value| most.max(value.abs()))
        };
        let (dimension, energy) = (stepper.space().dimension(), largest(&values[..1]));
        let speed = (2.0 * energy / self.measure).sqrt();
        let mut sizes = vec![energy, (2.0 * energy).sqrt() / self.cell_size];
        for source in &self.sources {
            let vector = largest(&values[sizes.len()..][..dimension]);
            match source {
                Source::Probe(_) => {
                    sizes.extend(vec![vector.max(speed); dimension]);
                    sizes.push(largest(&values[sizes.len()..][..1]).max(speed * speed));
                }
                Source::Force(_) => sizes.extend(vec![vector; dimension]),
            }
        }
        sizes
    }

    /// For each name, every member's value.
    pub fn measure(&self, stepper: &Stepper) -> Vec<Vec<f64>> {
        let (norms, axes) = (stepper.norms(), 0..stepper.space().dimension());
        let mut columns =
            vec![norms.iter().map(|n| n.energy).collect(), norms.iter().map(|n| n.divergence).collect()];
        for source in &self.sources {
            let (vectors, pressures): (Vec<_>, Vec<_>) = match *source {
                Source::Probe(location) => stepper.probe(location).into_iter().unzip(),
                Source::Force(index) => (stepper.forces(index), Vec::new()),
            };
            columns.extend(axes.clone().map(|axis| vectors.iter().map(|vector| vector[axis]).collect()));
            columns.extend((!pressures.is_empty()).then_some(pressures));
        }
        columns
    }
}
