//! Meshes with inner walls, loose pieces, sharp edges and tight corners.

use crate::{NAVIER_STOKES, Row, Sandbox, number, repository};

const CHANNEL: &str = r#"Case(
    mesh: Gmsh("mesh.msh"),
    viscosity: 0.1,
    boundaries: { "in": Velocity(["4*y*(1 - y)", 0]), "out": Outflow, "*": NoSlip },
    time: (scheme: Bdf1, step: 1000, end: 10000),
    quantities: {},
)"#;

fn on_mesh(name: &str, changes: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::with_case(CHANNEL, changes);
    std::fs::copy(repository("crates/eev/tests/fixtures").join(name), sandbox.path("mesh.msh")).unwrap();
    sandbox
}

fn last_row(sandbox: &Sandbox) -> Row {
    sandbox.eev("run case.ron --out out --overwrite").succeeds();
    sandbox.rows("out/members.csv").pop().unwrap()
}

#[test]
fn an_inner_group_is_listed_and_is_a_wall_once_it_has_a_condition() {
    let probes = r#"{ "on": Probe([2, 0.5]), "front": Probe([1.999, 0.5]), "back": Probe([2.001, 0.5]) }"#;
    let sandbox = on_mesh("baffle.msh", &[("{}", probes)]);
    assert!(sandbox.eev("mesh mesh.msh").succeeds().stdout.contains("turns into walls:\n  plate: "));
    sandbox.eev("check case.ron").fails(0, &["`plate` lies inside the domain", "NoSlip"]);
    sandbox.change("case.ron", &[("\"*\"", "\"plate\": Outflow, \"*\"")]);
    sandbox.eev("check case.ron").fails(2, &["only NoSlip, Slip or Velocity", "case.ron:4:"]);
    sandbox.change("case.ron", &[("\"plate\": Outflow", "\"plate\": NoSlip")]);
    let row = last_row(&sandbox);
    assert!(
        number(&row, "on.ux").abs() < 1e-12 && number(&row, "front.p") > number(&row, "back.p") + 1.0,
        "{row:?}"
    );
}

/// Two squares side by side. The group 2 has the line between them, and one on the boundary.
#[test]
fn a_group_that_is_partly_inside_is_a_wall_there_only_with_a_model() {
    let case = r#"Case(mesh: Gmsh("two.msh"), viscosity: 1, boundaries: {2: NoSlip, "*": Outflow}, time: (scheme: Bdf1, step: 1, end: 1))"#;
    let sandbox = Sandbox::with_case(case, &[]);
    sandbox.write(
        "two.msh",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 0\n2 1 0 0\n3 2 0 0\n4 0 1 0\n5 1 1 0\n6 2 1 0\n\
         $EndNodes\n$Elements\n4\n1 3 1 9 1 2 5 4\n2 3 1 9 2 3 6 5\n4 1 1 2 2 5\n5 1 1 2 1 4\n$EndElements\n",
    );
    sandbox.eev("check case.ron").fails(0, &["warning: a part of `2` lies inside", "with a `model`"]);
    sandbox.change("case.ron", &[NAVIER_STOKES]);
    sandbox.eev("check case.ron").fails(0, &["warning: the mesh falls into 2 pieces"]);
}

#[test]
fn loose_pieces_and_split_partitions_are_named_as_the_cause() {
    let sandbox = on_mesh("two.msh", &[]);
    assert!(sandbox.eev("mesh mesh.msh").succeeds().stdout.contains("pieces:    2"));
    sandbox.eev("check case.ron").fails(2, &["falls into 2 pieces", "BooleanFragments"]);
    on_mesh("channel_1.msh", &[]).eev("check case.ron").fails(2, &["only partition 1", "-part_split"]);

    let one_part = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n\
                    $Elements\n1\n1 2 4 5 1 1 1 1 2 3\n$EndElements\n";
    ["whole.msh", "part_1.msh"].iter().for_each(|name| sandbox.write(name, one_part));
    sandbox.eev("mesh whole.msh").succeeds();
    sandbox.eev("mesh part_1.msh").fails(2, &["only partition 1"]);
}

#[test]
fn a_mesh_in_another_format_is_called_that() {
    let sandbox = Sandbox::new(&[]);
    for (text, format) in [
        ("$ made by a preprocessor\nGRID    1       0       0.0     0.0     0.0\n", "a Nastran file"),
        ("(0 \"Grid\")\r\n(2 2)\r\n(10 (0 1 4 0 2))\r\n", "a Fluent mesh"),
        ("# vtk DataFile Version 2.0\n", "a VTK file"),
        ("$unknown\n", "no $MeshFormat"),
    ] {
        sandbox.write("other.msh", text);
        sandbox.eev("mesh other.msh").fails(2, &[format]);
    }
}

#[test]
fn a_thin_slip_body_has_no_drag() {
    let quantities = r#"{ "f": Force("plate"), "wake": Probe([2.1, 0.5]) }"#;
    let sandbox = on_mesh("foil.msh", &[("\"4*y*(1 - y)\"", "1"), ("NoSlip", "Slip"), ("{}", quantities)]);
    for _ in 0..2 {
        let row = last_row(&sandbox);
        assert!(
            number(&row, "f.fx").abs() < 0.005 && (number(&row, "wake.ux") - 1.0).abs() < 0.01,
            "{row:?}"
        );
        sandbox.change("case.ron", &[NAVIER_STOKES]);
    }
}

/// The unit cube's hydrostatic pressure with zero mean is 5 at its floor.
#[test]
fn a_corner_that_one_tetrahedron_fills_has_its_pressure() {
    let probes =
        r#"{ "a": Probe([0, 0, 0]), "b": Probe([1, 1, 0]), "c": Probe([1, 0, 0]), "d": Probe([0, 1, 0]) }"#;
    let walls = (r#""in": Velocity(["4*y*(1 - y)", 0]), "out": Outflow, "#, "");
    let sandbox = on_mesh("cube.msh", &[walls, ("{}", probes), ("0.1,", "0.1, force: [0, 0, -10],")]);
    for _ in 0..2 {
        let row = last_row(&sandbox);
        assert!(
            ["a.p", "b.p", "c.p", "d.p"].iter().all(|name| (number(&row, name) - 5.0).abs() < 1e-8),
            "{row:?}"
        );
        sandbox.change("case.ron", &[NAVIER_STOKES]);
    }
}

/// The rim's nodes stand for a sixth of each of two cells.
#[test]
fn a_plug_inlet_between_walls_tells_what_it_loses() {
    let sandbox = Sandbox::new(&[("\"inflow\", \"0\"", "1, 0"), ("[8, 4]", "[8, 8]")]);
    sandbox.eev("check case.ron").fails(0, &["the flow through `xmin` is 4.2% less"]);
    sandbox.change("case.ron", &[("NoSlip", "Slip")]);
    assert!(!sandbox.eev("check case.ron").succeeds().stderr.contains("the flow through"));
}
