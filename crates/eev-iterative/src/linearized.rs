use eev_fem::implicit::Jacobian;
use eev_fem::{Space, System};
use eev_solver::{Matrix, Structure};

/// The derivative of a step's equations at a mean flow, scaled so that every equation and every unknown is
/// a velocity.
#[derive(Clone, Copy)]
pub struct Linearized<'a> {
    pub(crate) jacobian: Jacobian<'a>,
    /// The factor of each equation, and the unit of each unknown. A fixed unknown has neither.
    pub(crate) rows: &'a [f64],
    pub(crate) columns: &'a [f64],
}

impl<'a> Linearized<'a> {
    #[doc(hidden)]
    pub fn new(jacobian: Jacobian<'a>, rows: &'a [f64], columns: &'a [f64]) -> Self {
        Self { jacobian, rows, columns }
    }

    /// The finite element space.
    pub fn space(&self) -> &Space {
        self.jacobian.space
    }

    /// Assembles the matrix. A fixed unknown has a unit row and column.
    pub fn matrix(&self) -> Matrix {
        let mut system = System::new(self.space(), &[]).expect("only the name of a force can be wrong");
        self.assemble(&mut system);
        system.matrix().clone()
    }

    /// How its unknowns couple, for a [`LinearSolver`](eev_solver::LinearSolver).
    pub fn structure(&self) -> Structure {
        structure(self.space())
    }

    #[doc(hidden)]
    pub fn assemble(&self, system: &mut System) {
        let Jacobian { space, operator, coupling } = self.jacobian;
        system.assemble_with(space, &operator, coupling);
        system.scale(space, self.rows, self.columns);
    }
}

/// Each cell couples its free unknowns.
pub fn structure(space: &Space) -> Structure {
    let (mesh, mut structure) = (space.mesh(), Structure::new(space.unknowns()));
    for cell in 0..mesh.cell_count() {
        let unknowns = mesh.cell_nodes(cell).iter().flat_map(|&node| space.node_unknowns(node as usize));
        structure.add_clique(unknowns.filter(|&unknown| !space.is_fixed(unknown)), mesh.centre(cell));
    }
    let pressures = (0..mesh.points().len()).filter_map(|node| space.pressure_unknown(node));
    pressures
        .filter(|&unknown| !space.is_fixed(unknown))
        .for_each(|unknown| structure.mark_multiplier(unknown));
    structure
}
