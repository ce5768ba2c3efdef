//! What `eev check` and `eev mesh` print.

use std::collections::BTreeMap;
use std::path::Path;

use eev_io::{gmsh, short_number};
use serde_json::json;

use super::terminal;
use crate::{Error, Simulation};

pub fn case(simulation: &Simulation) -> String {
    let plan = simulation.plan();
    let mut text = format!(
        "model:    {:?}\nunknowns: {}\nmembers:  {}\ngroups:   {}\nsteps:    {}\nsolver:   {:?} ({})\nmemory:   about {} MB\n",
        plan.options().model,
        plan.space().unknowns(),
        simulation.weights().len(),
        plan.groups().len(),
        simulation.study.flow.timeline.describe_plan(),
        plan.method(),
        plan.reason_for_method(),
        short_number((plan.memory() as f64 / 1e6).max(10.0), 2)
    );
    if let batches @ [first, _, ..] = &simulation.study.batches[..] {
        text += &format!("batches:  {} of up to {} members\n", batches.len(), first.numbers.len());
    }
    for scalar in &simulation.study.flow.vocabulary.solution.scalars {
        let kind = if scalar.is_heat { "heat" } else { "a species" };
        text += &format!("scalar:   `{}` is {kind}\n", scalar.name);
    }
    for (name, share) in simulation.captured_variance() {
        text += &format!(
            "field:    the terms of `{name}` capture {}% of its variance\n",
            short_number(100.0 * share, 3)
        );
    }
    text
}

pub fn mesh(path: &Path, as_json: bool) -> Result<String, Error> {
    let mesh = gmsh::read(path)?;
    let boundaries: BTreeMap<_, _> =
        mesh.boundaries().iter().map(|group| (group.name(), group.facets().len())).collect();
    let mut is_unnamed = vec![true; mesh.facets().len()];
    mesh.boundaries().iter().flat_map(|group| group.facets()).for_each(|&facet| is_unnamed[facet] = false);
    let unnamed = is_unnamed.iter().filter(|&&is_unnamed| is_unnamed).count();
    let mut shapes = BTreeMap::<String, usize>::new();
    (0..mesh.cell_count()).for_each(|cell| *shapes.entry(mesh.shape(cell).to_string()).or_default() += 1);
    let (dimension, cells, vertices, measure) =
        (mesh.dimension(), mesh.cell_count(), mesh.vertex_count(), mesh.measure());
    let inner: BTreeMap<_, _> =
        mesh.inner_groups().iter().map(|name| (name, mesh.inner_facets(name))).collect();
    let pieces = mesh.pieces();
    let unknowns = dimension * mesh.points().len() + vertices;
    if as_json {
        let description = json!({
            "dimension": dimension, "cells": cells, "shapes": shapes, "vertices": vertices, "measure": measure,
            "unknowns": unknowns, "boundaries": boundaries, "unnamed_facets": unnamed,
            "inner_groups": inner, "pieces": pieces,
        });
        return Ok(format!("{description:#}\n"));
    }
    let shapes: Vec<String> = shapes.into_keys().collect();
    let [low, high] = mesh.bounds().map(|corner| mesh.place(corner));
    let mut text = format!(
        "dimension: {dimension}\ncells:     {cells} ({})\nvertices:  {vertices}\nunknowns:  {unknowns}\n\
         pieces:    {pieces}\nmeasure:   {}\nspans:     {low} to {high}\nboundaries:\n",
        shapes.join(", "),
        short_number(measure, 10)
    );
    for (name, facets) in boundaries.into_iter().chain((unnamed > 0).then_some(("(unnamed)", unnamed))) {
        text += &format!("  {}: {facets} facets\n", terminal::plain(name));
    }
    text += if inner.is_empty() { "" } else { "inner groups, which a condition turns into walls:\n" };
    for (name, facets) in inner {
        text += &format!("  {}: {facets} facets\n", terminal::plain(name));
    }
    Ok(text)
}
