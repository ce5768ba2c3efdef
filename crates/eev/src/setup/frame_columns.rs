//! The values of a member that are written with the fields, as one list: the velocity's three components and the
//! pressure at each node, the shear stress at each node of a wall, and the first four at each point of each line.
//! A case with scalars goes on with each of those at each node, with their fluxes, and with the rest on the lines.

use std::ops::Range;

use eev_fem::{Scalar, Space, Variable};
use eev_io::case::{self, Boundary, Named, Source};
use eev_mesh::{Location, Locator, Point};

use crate::Error;
use crate::inputs::SolutionNames;
use crate::places::point;

const MOST_POINTS: usize = 100_000;

pub(crate) struct FrameColumns {
    pub nodes: usize,
    /// What has a shear stress.
    pub walls: Patch,
    pub lines: Vec<Line>,
    pub names: SolutionNames,
    /// For each scalar, the boundaries that have a condition of it.
    pub conducting: Vec<Patch>,
    /// What the lines give in a case with scalars besides the flow, point after point.
    pub extras: Vec<Extra>,
}

/// Some facets and their nodes. Both ascend.
pub(crate) struct Patch {
    pub facets: Vec<usize>,
    pub nodes: Vec<usize>,
}

/// One more value at a point of a line.
pub(crate) struct Extra {
    pub line: usize,
    /// The place among the line's points.
    pub point: usize,
    pub variable: Variable,
    /// Where it is read, if only a boundary has it.
    pub facet: Option<(usize, Location)>,
}

impl Patch {
    fn new(space: &Space, mut facets: Vec<usize>) -> Self {
        let mesh = space.mesh();
        facets.sort_unstable();
        facets.dedup();
        let mut nodes =
            Vec::from_iter(facets.iter().flat_map(|&facet| mesh.facet_nodes(mesh.facets()[facet])));
        nodes.sort_unstable();
        nodes.dedup();
        Self { facets, nodes }
    }
}

/// Those that have a condition of a scalar. Any other would dilute the flux at the nodes that it shares with them.
fn conducting_facets(space: &Space, scalar: &Scalar, of_flow: &Named<Boundary>) -> Vec<usize> {
    let facets_of = |name: &str| space.facets_of(name).unwrap_or_default().iter().copied();
    let has_rest = scalar.boundaries.iter().any(|(name, _)| name == "*");
    let mut conducts = vec![has_rest; space.mesh().facets().len()];
    scalar.boundaries.iter().flat_map(|(name, _)| facets_of(name)).for_each(|facet| conducts[facet] = true);
    for (name, boundary) in &of_flow.0 {
        if let Boundary::Periodic(other) = boundary {
            facets_of(name).chain(facets_of(other)).for_each(|facet| conducts[facet] = false);
        }
    }
    (0..conducts.len()).filter(|&facet| conducts[facet]).collect()
}

fn extras(space: &Space, lines: &[Line], names: &SolutionNames) -> Vec<Extra> {
    let mut extras = Vec::new();
    for (line, own) in lines.iter().enumerate().filter(|_| !names.scalars.is_empty()) {
        for (point, &(_, _, location)) in own.points.iter().enumerate() {
            extras.extend(names.of_scalars().map(|variable| Extra { line, point, variable, facet: None }));
            if let facet @ Some(_) = space.facet_at(location) {
                extras.extend(names.on_walls().map(|variable| Extra { line, point, variable, facet }));
            }
        }
    }
    extras
}

pub(crate) struct Line {
    pub name: String,
    pub ends: [Point; 2],
    /// Those that lie in the fluid, each with its number.
    pub points: Vec<(usize, Point, Location)>,
}

impl FrameColumns {
    /// The walls are those with no slip, and the facets `sheared`.
    pub fn new(
        source: Source<'_>,
        (lines, boundaries): (&Named<case::Line>, &Named<Boundary>),
        space: &Space,
        (sheared, names): (&[usize], &SolutionNames),
    ) -> Result<Self, Error> {
        let (mesh, mut locator) = (space.mesh(), None);
        let line = |(name, line): &(String, case::Line)| {
            let end = |key: &str, coordinates| {
                point(source, &["lines", name, key], &format!("`{key}`"), coordinates, mesh.dimension())
            };
            let (from, to) = (end("from", &line.from)?, end("to", &line.to)?);
            if !(2..=MOST_POINTS).contains(&line.points) {
                return Err(source
                    .fault(&["lines", name, "points"], format!("a line needs from 2 to {MOST_POINTS} points"))
                    .into());
            }
            let locator = locator.get_or_insert_with(|| Locator::new(mesh));
            let locate = |index: usize| {
                let share = index as f64 / (line.points - 1) as f64;
                let at = [0, 1, 2].map(|axis| {
                    if from[axis] == to[axis] {
                        to[axis]
                    } else {
                        (1.0 - share) * from[axis] + share * to[axis]
                    }
                });
                Some((index, at, locator.locate_near(at)?))
            };
            let points = Vec::from_iter((0..line.points).filter_map(locate));
            if points.is_empty() {
                let [low, high] = mesh.bounds().map(|corner| mesh.place(corner));
                return Err(source
                    .fault(
                        &["lines", name],
                        format!("the line `{name}` lies outside the mesh, which spans {low} to {high}"),
                    )
                    .into());
            }
            Ok(Line { name: name.clone(), ends: [from, to], points })
        };
        let lines = lines.0.iter().map(line).collect::<Result<Vec<_>, Error>>()?;
        let conducting =
            space.scalars().map(|scalar| Patch::new(space, conducting_facets(space, scalar, boundaries)));
        Ok(Self {
            nodes: mesh.points().len(),
            walls: Patch::new(space, [&space.no_slip_facets()[..], sheared].concat()),
            extras: extras(space, &lines, names),
            lines,
            names: names.clone(),
            conducting: conducting.collect(),
        })
    }

    pub fn at_nodes(&self) -> Range<usize> {
        0..4 * self.nodes
    }

    pub fn at_walls(&self) -> Range<usize> {
        4 * self.nodes..4 * self.nodes + self.walls.nodes.len()
    }

    pub fn on_lines(&self) -> Range<usize> {
        self.at_walls().end
            ..self.at_walls().end + 4 * self.lines.iter().map(|line| line.points.len()).sum::<usize>()
    }

    pub fn of_scalars(&self) -> Range<usize> {
        self.on_lines().end..self.of_scalar(self.conducting.len()).start
    }

    pub fn of_scalar(&self, scalar: usize) -> Range<usize> {
        let start = self.on_lines().end + scalar * self.nodes;
        start..start + self.nodes
    }

    pub fn of_flux(&self, scalar: usize) -> Range<usize> {
        self.after_fluxes(scalar)..self.after_fluxes(scalar + 1)
    }

    pub fn of_extras(&self) -> Range<usize> {
        let start = self.after_fluxes(self.conducting.len());
        start..start + self.extras.len()
    }

    fn after_fluxes(&self, count: usize) -> usize {
        self.of_scalars().end + self.conducting[..count].iter().map(|patch| patch.nodes.len()).sum::<usize>()
    }

    pub fn length(&self) -> usize {
        self.of_extras().end
    }
}
