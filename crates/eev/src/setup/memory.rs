//! Refuses a case that cannot fit: first by its counts alone, and again once the matrix is analysed.

use std::path::{Path, PathBuf};

use eev_io::case::Source;
use eev_io::short_number;
use eev_mesh::{Mesh, Refinement, Shape};
use eev_stepper::{Method, Team};

use crate::Error;
use crate::model::Model;

/// What decides the memory besides the mesh.
#[derive(Clone, Copy)]
pub(super) struct Needs {
    /// The levels of all members that a process must hold at once.
    pub columns: usize,
    pub scalars: usize,
    pub model: Model,
    pub method: Method,
}

/// A mesh that may not exist yet.
pub(super) struct Size {
    shape: Shape,
    pub cells: f64,
    /// The cubes along each axis of a like box, if the mesh is compact enough to have one.
    lattice: Option<Vec<f64>>,
}

/// Cells to a cube, unknowns to a cube, and matrix entries to a row.
fn densities(shape: Shape) -> [f64; 3] {
    match (shape.dimension(), shape.is_simplex()) {
        (2, true) => [2.0, 9.0, 29.0],
        (2, false) => [1.0, 9.0, 40.0],
        (_, true) => [6.0, 25.0, 90.0],
        (_, false) => [1.0, 25.0, 200.0],
    }
}

impl Size {
    pub fn of_box(counts: &[usize], shape: Shape) -> Self {
        let lattice: Vec<f64> = counts.iter().map(|&count| count as f64).collect();
        Self { shape, cells: densities(shape)[0] * lattice.iter().product::<f64>(), lattice: Some(lattice) }
    }

    pub fn of_mesh(mesh: &Mesh) -> Self {
        let (shape, cells, [low, high]) = (mesh.shape(0), mesh.cell_count() as f64, mesh.bounds());
        let extents = (0..mesh.dimension()).map(|axis| high[axis] - low[axis]);
        let volume: f64 = extents.clone().product();
        let side = (volume * densities(shape)[0] / cells).powf(1.0 / mesh.dimension() as f64);
        Self {
            shape,
            cells,
            lattice: (mesh.measure() > 0.5 * volume).then(|| extents.map(|extent| extent / side).collect()),
        }
    }

    pub fn refined(mut self, refinement: Refinement) -> Self {
        if refinement == Refinement::Uniform {
            self.lattice.iter_mut().flatten().for_each(|count| *count *= 2.0);
        }
        Self { cells: self.cells * refinement.children(self.shape.dimension()) as f64, ..self }
    }

    pub fn unknowns(&self, scalars: usize) -> f64 {
        self.flow_unknowns() + scalars as f64 * self.nodes()
    }

    fn flow_unknowns(&self) -> f64 {
        let [cells, unknowns, _] = densities(self.shape);
        self.cells / cells * unknowns
    }

    /// An estimate on the low side, so that nothing is refused that would have fitted.
    ///
    /// It must cover what is allocated before the close estimate is known.
    pub fn least_bytes(&self, needs: Needs) -> f64 {
        // The levels alone, since scalars may take turns at one matrix.
        self.least_flow_bytes(needs) + 8.0 * self.nodes() * (needs.scalars * needs.columns) as f64
    }

    fn nodes(&self) -> f64 {
        self.cells / densities(self.shape)[0] * 2f64.powi(self.shape.dimension() as i32)
    }

    fn least_flow_bytes(&self, Needs { columns, model, method, .. }: Needs) -> f64 {
        if method == Method::Direct {
            return self.least_direct_bytes(columns);
        }
        let geometry_and_work = 300.0 * self.shape.dimension() as f64;
        self.flow_unknowns()
            * (model.bytes_per_entry() * densities(self.shape)[2] + geometry_and_work + 8.0 * columns as f64)
    }

    fn least_direct_bytes(&self, columns: usize) -> f64 {
        let (for_each_cut_cube, bytes) = if self.shape.dimension() == 2 { (5.0, 8.0) } else { (13.0, 4.0) };
        let (mut lattice, mut fill) = (self.lattice.clone().unwrap_or_default(), 0.0);
        // Nested dissection of the box. A part's border grows with each axis that has been cut.
        let (mut parts, mut cut) = (1.0, [0.0; 3]);
        while let Some(axis) = (0..lattice.len())
            .max_by(|&a, &b| lattice[a].total_cmp(&lattice[b]))
            .filter(|&a| lattice[a] >= 2.0)
        {
            let face = |axis: usize| for_each_cut_cube * lattice.iter().product::<f64>() / lattice[axis];
            let border: f64 = (0..lattice.len()).map(|other| cut[other] * face(other)).sum();
            fill += parts * face(axis) * (face(axis) + 2.0 * border);
            (lattice[axis], parts, cut[axis]) = (lattice[axis] / 2.0, 2.0 * parts, 1.0 + cut[axis] / 2.0);
        }
        self.flow_unknowns() * (20.0 * densities(self.shape)[2] + 8.0 * columns as f64) + 0.8 * bytes * fill
    }
}

pub(super) fn ensure_fits(source: Source<'_>, bytes: f64, unknowns: f64) -> Result<(), Error> {
    let Some(limit) = limit().filter(|&limit| bytes > limit) else { return Ok(()) };
    let message = format!(
        "with about {} unknowns this case needs {} GB of memory or more, and the limit on this machine is {} GB; \
         use a coarser mesh or fewer members, or spread the members over MPI ranks",
        short_number(unknowns, 2),
        short_number(bytes / 1e9, 3),
        short_number(limit / 1e9, 3)
    );
    Err(source.fault(&["mesh"], message).into())
}

/// The limit of the process that has the lowest, so that all choose the same solver.
pub(crate) fn least_limit(team: &dyn Team) -> Option<usize> {
    let mut negated = [-limit().unwrap_or(f64::MAX)];
    team.max(&mut negated);
    (negated[0] > f64::MIN).then(|| -negated[0] as usize)
}

/// The least of the machine's memory, `ulimit -v`, and the limits of this process's control groups, where the
/// system tells them.
fn limit() -> Option<f64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let of_groups = limit_files(&groups).into_iter().map(|path| read_number(&path, ""));
    let memory = read_number("/proc/meminfo".as_ref(), "MemTotal:").map(|kilobytes| 1024.0 * kilobytes);
    let addresses = read_number("/proc/self/limits".as_ref(), "Max address space").map(usable_addresses);
    of_groups.chain([memory, addresses]).flatten().reduce(f64::min)
}

/// `ulimit -v` also counts what is reserved and never touched: a stack and a heap for each thread, and the room that
/// lists keep to grow.
fn usable_addresses(limit: f64) -> f64 {
    let reserved = 40e6 + 72e6 * rayon::current_num_threads() as f64;
    (limit - reserved.min(0.6 * limit)) / 1.3
}

fn read_number(path: &Path, label: &str) -> Option<f64> {
    let text = std::fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// Slurm and systemd put the limit on the process's own group or on one above it, and a container on the root.
fn limit_files(groups: &str) -> Vec<PathBuf> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let above = Path::new(group.trim_start_matches('/')).ancestors();
        Some(above.map(|group| Path::new(root).join(group).join(file)).collect::<Vec<_>>())
    };
    groups.lines().filter_map(of_line).flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_are_sought_from_the_own_group_up_to_the_root() {
        let expected = [
            "/sys/fs/cgroup/memory/slurm/memory.limit_in_bytes",
            "/sys/fs/cgroup/memory/memory.limit_in_bytes",
            "/sys/fs/cgroup/job_7/step_0/memory.max",
            "/sys/fs/cgroup/job_7/memory.max",
            "/sys/fs/cgroup/memory.max",
        ];
        assert_eq!(
            limit_files("5:cpu,cpuacct:/other\n4:memory:/slurm\n0::/job_7/step_0\n"),
            expected.map(PathBuf::from)
        );
    }
}
