use eev_fem::implicit::Jacobian;
use eev_fem::{Role, Space, Subsystem, System};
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
        system.assemble_jacobian(&self.jacobian);
        system.scale(self.space(), self.rows, self.columns);
    }
}

/// Each cell couples the flow's free unknowns.
pub fn structure(space: &Space) -> Structure {
    structure_of(space, &Subsystem::FLOW)
}

/// The same for a subsystem.
pub fn structure_of(space: &Space, subsystem: &Subsystem) -> Structure {
    let (mesh, layout) = (space.mesh(), space.layout());
    let rows = layout.unknowns(subsystem);
    let mut structure = Structure::new(rows.len());
    let at_node = |&node: &u32| {
        let flow = space.node_unknowns(node as usize).filter(|_| subsystem.has_flow);
        flow.chain(subsystem.scalars.clone().map(move |scalar| layout.scalar_unknown(scalar, node as usize)))
    };
    for cell in 0..mesh.cell_count() {
        let free = mesh.cell_nodes(cell).iter().flat_map(at_node).filter(|&unknown| !space.is_fixed(unknown));
        structure.add_clique(free.map(|unknown| unknown - rows.start), mesh.centre(cell));
    }
    for unknown in
        rows.filter(|&unknown| layout.roles()[unknown] == Role::Pressure && !space.is_fixed(unknown))
    {
        structure.mark_multiplier(unknown);
    }
    structure
}
