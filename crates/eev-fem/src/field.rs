use std::sync::Arc;

use eev_mesh::{Mesh, Point};

use crate::{Block, FemError, Input};

/// A scalar or vector function of position, time and ensemble member.
///
/// [`scalar_field`], [`vector_field`] and [`uniform_field`] make one from a closure. Implement the trait
/// to work on whole batches.
pub trait Field: Send + Sync {
    /// Fills `values`, which has a column for each of `members`. With n components, its row `n * p + c`
    /// is component `c` at `points[p]`. A vector has as many components as the mesh has dimensions.
    fn evaluate(&self, points: &[Point], time: f64, members: &[usize], values: &mut Block);

    /// Whether the field is the same everywhere, so that one point is enough.
    fn is_uniform(&self) -> bool {
        false
    }
}

struct Closure<F> {
    function: F,
    uniform: bool,
}

impl<F: Fn(Point, f64, usize) -> Point + Send + Sync> Field for Closure<F> {
    fn evaluate(&self, points: &[Point], time: f64, members: &[usize], values: &mut Block) {
        let components = values.rows() / points.len().max(1);
        for (index, &point) in points.iter().enumerate() {
            for (column, &member) in members.iter().enumerate() {
                for (component, &value) in
                    (self.function)(point, time, member)[..components].iter().enumerate()
                {
                    values.row_mut(index * components + component)[column] = value;
                }
            }
        }
    }

    fn is_uniform(&self) -> bool {
        self.uniform
    }
}

/// A vector field from a closure of position, time and member. A plane flow ignores the third component.
pub fn vector_field(function: impl Fn(Point, f64, usize) -> Point + Send + Sync + 'static) -> Arc<dyn Field> {
    Arc::new(Closure { function, uniform: false })
}

/// A steady scalar field, such as a viscosity, from a closure of position and member.
pub fn scalar_field(function: impl Fn(Point, usize) -> f64 + Send + Sync + 'static) -> Arc<dyn Field> {
    vector_field(move |point, _, member| [function(point, member); 3])
}

/// A scalar that depends on the member alone.
pub fn uniform_field(function: impl Fn(usize) -> f64 + Send + Sync + 'static) -> Arc<dyn Field> {
    Arc::new(Closure { function: move |_, _, member| [function(member); 3], uniform: true })
}

/// Fields are evaluated on about this many points at a time, so that their work space stays in cache.
pub(crate) const BATCH: usize = 96;

/// A vector field at one time, for some members, whose values must be finite.
pub(crate) struct Data<'a> {
    pub field: &'a dyn Field,
    pub input: Input,
    pub time: f64,
    pub members: &'a [usize],
}

impl Data<'_> {
    pub fn evaluate(&self, mesh: &Mesh, points: &[Point], values: &mut Block) -> Result<(), FemError> {
        values.reshape(points.len() * mesh.dimension(), self.members.len());
        self.field.evaluate(points, self.time, self.members, values);
        for row in 0..values.rows() {
            if let Some(column) = values.row(row).iter().position(|value| !value.is_finite()) {
                let (at, member) = (mesh.place(points[row / mesh.dimension()]), self.members[column]);
                return Err(FemError::NotFinite { input: self.input.clone(), at, time: self.time, member });
            }
        }
        Ok(())
    }
}
