//! Gives every facet exactly one kind of condition, whatever the order in which they were listed.

use std::mem::discriminant;

use eev_mesh::{Mesh, Place};

use super::{Condition, Sets, periodic, slab};
use crate::{FemError, fault};

pub(crate) struct Conditions {
    /// Sorted by name.
    pub rules: Vec<Rule>,
    /// The rules that hold on each facet. There are several only if they are of one kind.
    pub on_facet: Vec<Vec<usize>>,
    /// For each node, the lowest node that periodic boundaries join it with.
    pub owners: Vec<usize>,
    /// The mean depth, if the domain is a slab between slip or periodic sides.
    pub slab_depth: Option<f64>,
}

pub(crate) struct Rule {
    pub name: String,
    pub condition: Condition,
    pub facets: Vec<usize>,
}

impl Rule {
    pub fn lies_inside(&self, other: &Self) -> bool {
        self.facets.len() < other.facets.len()
            && self.facets.iter().all(|f| other.facets.binary_search(f).is_ok())
    }
}

impl Conditions {
    pub fn new(mesh: &Mesh, mut conditions: Vec<(String, Condition)>) -> Result<Self, FemError> {
        conditions.sort_by(|a, b| a.0.cmp(&b.0));
        let facets_of = |name: &str| {
            mesh.boundary(name)
                .map(|group| group.facets().to_vec())
                .ok_or(FemError::UnknownBoundary(name.into()))
        };
        let (mut rules, mut rest, mut joined) = (Vec::new(), None, Sets::new(mesh.points().len()));
        for (name, condition) in conditions {
            if let Condition::Periodic(other) = &condition {
                if name == "*" {
                    return fault(&name, "a periodic boundary needs a name, not `*`".into());
                }
                let facets = facets_of(other)?;
                periodic::join(mesh, [(&name, &facets_of(&name)?), (other, &facets)], &mut joined)?;
                rules.push(Rule {
                    name: other.clone(),
                    condition: Condition::Periodic(name.clone()),
                    facets,
                });
            }
            if name != "*" {
                rules.push(Rule { facets: facets_of(&name)?, name, condition });
            } else if rest.replace(condition).is_some() {
                return fault(&name, "`*` is given twice".into());
            }
        }

        let mut on_facet = vec![Vec::new(); mesh.facets().len()];
        for (index, rule) in rules.iter().enumerate() {
            rule.facets.iter().for_each(|&facet| on_facet[facet].push(index));
        }
        let bare: Vec<usize> = (0..on_facet.len()).filter(|&facet| on_facet[facet].is_empty()).collect();
        match rest {
            None if !bare.is_empty() => return Err(uncovered(mesh, &bare)),
            None => {}
            Some(condition) => {
                bare.iter().for_each(|&facet| on_facet[facet].push(rules.len()));
                rules.push(Rule { name: "*".into(), condition, facets: bare });
            }
        }
        for (facet, holding) in on_facet.iter_mut().enumerate().filter(|(_, holding)| holding.len() > 1) {
            *holding = decide(&rules, holding, || place(mesh, facet))?;
        }
        let conditions = Self { rules, on_facet, owners: joined.into_names(), slab_depth: None };
        Ok(Self { slab_depth: slab::depth(mesh, &conditions), ..conditions })
    }

    /// The facets on which a rule holds.
    pub fn facets_under(&self, rule: usize) -> impl Iterator<Item = usize> {
        self.rules[rule].facets.iter().copied().filter(move |&facet| self.on_facet[facet][0] == rule)
    }

    /// The kind of condition on a facet.
    pub fn kind(&self, facet: usize) -> &Condition {
        &self.rules[self.on_facet[facet][0]].condition
    }
}

/// Those of `candidates` that have no other one inside them.
pub(super) fn innermost(rules: &[Rule], candidates: &[usize]) -> Vec<usize> {
    let yields = |&rule: &usize| candidates.iter().any(|&other| rules[other].lies_inside(&rules[rule]));
    candidates.iter().copied().filter(|rule| !yields(rule)).collect()
}

fn decide(rules: &[Rule], candidates: &[usize], at: impl Fn() -> Place) -> Result<Vec<usize>, FemError> {
    let left = innermost(rules, candidates);
    let first = &rules[left[0]];
    let no_slip = left.iter().find(|&&rule| matches!(rules[rule].condition, Condition::NoSlip));
    let periodic = left.iter().any(|&rule| matches!(rules[rule].condition, Condition::Periodic(_)));
    let conflicts = |rule: &&Rule| {
        discriminant(&rule.condition) != discriminant(&first.condition) || rule.condition.is_exclusive()
    };
    match (left[1..].iter().map(|&rule| &rules[rule]).find(conflicts), no_slip) {
        (None, _) => Ok(left),
        (Some(other), _) if other.facets == first.facets && (periodic || other.name == first.name) => fault(
            &other.name,
            format!("`{}` has two conditions; the other side of a periodic pair needs none", other.name),
        ),
        (Some(_), Some(&rule)) => Ok(vec![rule]),
        (Some(other), None) => fault(
            &other.name,
            format!(
                "`{}` and `{}` overlap at {} with different conditions, and neither lies inside the other",
                first.name,
                other.name,
                at()
            ),
        ),
    }
}

fn place(mesh: &Mesh, facet: usize) -> Place {
    mesh.place(mesh.facet_nodes(mesh.facets()[facet]).last().map_or([0.0; 3], |node| mesh.points()[node]))
}

fn uncovered(mesh: &Mesh, bare: &[usize]) -> FemError {
    let touched =
        mesh.boundaries().iter().filter(|group| group.facets().iter().any(|f| bare.binary_search(f).is_ok()));
    let names: Vec<String> = touched.map(|group| format!("`{}`", group.name())).collect();
    let what = if names.is_empty() { "an unnamed part of the boundary".into() } else { names.join(", ") };
    let message = format!(
        "no condition is given for {what} ({} facets, one of them at {}); name it, or add \"*\" for all that is left",
        bare.len(),
        place(mesh, bare[0])
    );
    FemError::Conditions { boundary: None, message }
}
