use std::ops::Range;
use std::sync::Arc;

use eev_dense::Lanes;
use eev_mesh::{Mesh, Point};
use rayon::prelude::*;

use crate::geometry::Geometry;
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

    /// Whether the field may depend on the time, so that steps which choose themselves must look ahead.
    fn changes_in_time(&self) -> bool {
        true
    }

    /// Whether it is a viscosity that depends on the shear rate √(2 D:D), so that only
    /// [`evaluate_at_shear`](Self::evaluate_at_shear) is called.
    fn follows_shear(&self) -> bool {
        false
    }

    /// Like [`evaluate`](Self::evaluate) for a scalar, with a shear rate for each of its values.
    fn evaluate_at_shear(
        &self,
        points: &[Point],
        time: f64,
        members: &[usize],
        _shear_rates: &Block,
        values: &mut Block,
    ) {
        self.evaluate(points, time, members, values);
    }

    /// The values of the solution that it depends on. If there are any, [`evaluate`](Self::evaluate) serves only
    /// for estimates.
    #[doc(hidden)]
    fn reads(&self) -> Vec<Variable> {
        Vec::from_iter(self.follows_shear().then_some(Variable::ShearRate))
    }

    /// Like [`evaluate`](Self::evaluate), with a block for each of [`reads`](Self::reads) that has a row for each point.
    #[doc(hidden)]
    fn evaluate_with(&self, points: &[Point], when: When<'_>, inputs: &[Block], values: &mut Block) {
        match inputs {
            [] => self.evaluate(points, when.time, when.members, values),
            [rates, ..] => self.evaluate_at_shear(points, when.time, when.members, rates, values),
        }
    }

    /// The derivative of [`evaluate_with`](Self::evaluate_with) by one of its inputs, from central differences
    /// unless the field knows better.
    #[doc(hidden)]
    fn differentiate(
        &self,
        by: usize,
        points: &[Point],
        when: When<'_>,
        inputs: &[Block],
        slopes: &mut Block,
    ) {
        let step = |input: f64| f64::EPSILON.cbrt() * if input == 0.0 { 1.0 } else { input.abs() };
        let [ahead, behind] = [1.0, -1.0].map(|sign| {
            let mut inputs = inputs.to_vec();
            inputs[by].lanes_mut().iter_mut().for_each(|input| *input += input.map(step) * sign);
            let mut values = slopes.clone();
            self.evaluate_with(points, when, &inputs, &mut values);
            values
        });
        let components = slopes.rows() / points.len().max(1);
        *slopes = Block::from_fn(slopes.rows(), slopes.columns(), |row, column| {
            let input = inputs[by].row(row / components)[column];
            (ahead.row(row)[column] - behind.row(row)[column]) / (2.0 * step(input))
        });
    }
}

/// A value of the solution at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    /// One component of u.
    Velocity(usize),
    /// p
    Pressure,
    /// √(2 D:D)
    ShearRate,
    /// One of the scalars.
    Scalar(usize),
    /// On a boundary: the magnitude of the shear stress.
    WallShear,
    /// On a boundary: what is conducted in of a scalar, per area.
    WallFlux(usize),
}

/// The time and the members that fields are evaluated for.
#[derive(Clone, Copy)]
pub struct When<'a> {
    /// t
    pub time: f64,
    /// One for each column.
    pub members: &'a [usize],
}

struct Closure<F> {
    function: F,
    uniform: bool,
    steady: bool,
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

    fn changes_in_time(&self) -> bool {
        !self.steady
    }
}

/// A vector field from a closure of position, time and member. A plane flow ignores the third component.
pub fn vector_field(function: impl Fn(Point, f64, usize) -> Point + Send + Sync + 'static) -> Arc<dyn Field> {
    Arc::new(Closure { function, uniform: false, steady: false })
}

/// A steady scalar field, such as a viscosity, from a closure of position and member.
pub fn scalar_field(function: impl Fn(Point, usize) -> f64 + Send + Sync + 'static) -> Arc<dyn Field> {
    Arc::new(Closure {
        function: move |point, _, member| [function(point, member); 3],
        uniform: false,
        steady: true,
    })
}

/// A scalar that depends on the member alone.
pub fn uniform_field(function: impl Fn(usize) -> f64 + Send + Sync + 'static) -> Arc<dyn Field> {
    Arc::new(Closure { function: move |_, _, member| [function(member); 3], uniform: true, steady: true })
}

/// Fields are evaluated on about this many points at a time, so that their work space stays in cache.
pub(crate) const BATCH: usize = 96;

/// A field at one time, for some members, whose values must be finite.
pub(crate) struct Data<'a> {
    pub field: &'a dyn Field,
    pub input: Input,
    pub time: f64,
    pub members: &'a [usize],
}

impl Data<'_> {
    pub fn evaluate(&self, mesh: &Mesh, points: &[Point], values: &mut Block) -> Result<(), FemError> {
        values.reshape(points.len() * mesh.dimension(), self.members.len());
        self.fill(mesh, points, values)
    }

    /// With as many components as `values` has room for.
    pub fn fill(&self, mesh: &Mesh, points: &[Point], values: &mut Block) -> Result<(), FemError> {
        self.field.evaluate(points, self.time, self.members, values);
        for row in 0..values.rows() {
            if let Some(column) = values.row(row).iter().position(|value| !value.is_finite()) {
                let (at, member) =
                    (mesh.place(points[row * points.len() / values.rows()]), self.members[column]);
                return Err(FemError::NotFinite { input: self.input.clone(), at, time: self.time, member });
            }
        }
        Ok(())
    }
}

/// A field's values on a list of points. One that is uniform or absent is evaluated once, and has no stride.
#[derive(Default)]
pub(crate) struct Values {
    pub block: Block,
    stride: usize,
}

impl Values {
    /// For the next batch of points of the same field, time and members.
    pub fn evaluate_batch(
        &mut self,
        field: Option<&dyn Field>,
        components: usize,
        points: &[Point],
        time: f64,
        members: &[usize],
    ) {
        let uniform = field.is_none_or(|field| field.is_uniform());
        if !uniform || self.block.rows() == 0 {
            let points = if uniform { &points[..1] } else { points };
            self.block.reshape(points.len() * components, members.len());
            self.stride = if uniform { 0 } else { components * self.block.width() };
            match field {
                Some(field) => field.evaluate(points, time, members, &mut self.block),
                None => self.block.lanes_mut().fill(Lanes::ZERO),
            }
        }
    }

    /// For any number of points, on all threads.
    pub fn evaluate(
        &mut self,
        field: Option<&dyn Field>,
        components: usize,
        points: &[Point],
        time: f64,
        members: &[usize],
    ) {
        if field.is_none_or(|field| field.is_uniform()) {
            self.block.reshape(0, 0);
            return self.evaluate_batch(field, components, points, time, members);
        }
        self.block.reshape(points.len() * components, members.len());
        self.stride = components * self.block.width();
        let batches =
            points.par_chunks(BATCH).zip(self.block.lanes_mut().par_chunks_mut(BATCH * self.stride));
        batches.for_each_init(Self::default, |batch, (points, target)| {
            batch.evaluate_batch(field, components, points, time, members);
            target.copy_from_slice(batch.block.lanes());
        });
    }

    /// A scalar with a row for each point.
    pub fn of_block(block: Block) -> Self {
        Self { stride: block.width(), block }
    }

    /// Fills it for all quadrature points, a few cells at a time. `of_cells` also gets what it held there.
    pub fn fill_by_cells(
        &mut self,
        geometry: &Geometry,
        [components, members]: [usize; 2],
        of_cells: impl Fn(Range<usize>, &[Lanes]) -> Block + Sync,
    ) {
        self.block.reshape(geometry.points.len() * components, members);
        self.stride = components * self.block.width();
        geometry.split(self.block.lanes_mut(), self.stride).into_par_iter().for_each(|(run, mut rest)| {
            for cells in geometry.batches(run, BATCH) {
                let target;
                (target, rest) = rest.split_at_mut(geometry.points_of(&cells).len() * self.stride);
                let values = of_cells(cells, target);
                target.copy_from_slice(values.lanes());
            }
        });
    }

    #[inline(always)]
    pub fn at(&self, point: usize, component: usize, lane: usize) -> Lanes {
        self.block.lanes()[point * self.stride + component * self.block.width() + lane]
    }

    /// A scalar at each of some points, or once for all.
    pub fn of_points(&self, points: Range<usize>, lane: usize) -> Vec<Lanes> {
        points
            .take(if self.is_uniform() { 1 } else { usize::MAX })
            .map(|point| self.at(point, 0, lane))
            .collect()
    }

    pub fn is_uniform(&self) -> bool {
        self.stride == 0
    }
}
