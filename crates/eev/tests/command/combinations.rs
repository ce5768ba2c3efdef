//! Features that are right alone, and must be so together.

use crate::{Row, Sandbox, number};

fn finals(sandbox: &Sandbox) -> (Vec<Row>, String) {
    let output = sandbox.eev("run case.ron --quiet --out out --overwrite").succeeds();
    (sandbox.rows("out/final.csv"), output.stderr)
}

/// A box of 2 × 1, or 2 × 1 × 1, with 8 × 4 cells in each layer. Its `plate` lies at half the height, and is so
/// many cells long.
fn box_with_plate(dimension: usize, plate: usize) -> String {
    let node = |i: usize, j: usize, k: usize| 1 + i + 9 * (j + 5 * k);
    let mut nodes = Vec::new();
    for (i, j, k) in (0..45 * (dimension - 1)).map(|index| (index % 9, index / 9 % 5, index / 45)) {
        nodes.push(format!("{} {} {} {k}", node(i, j, k), i as f64 / 4.0, j as f64 / 4.0));
    }
    let facet = |group: usize, [i, j]: [usize; 2], [m, n]: [usize; 2]| match dimension {
        2 => format!("1 1 {group} {} {}", node(i, j, 0), node(m, n, 0)),
        _ => format!("3 1 {group} {} {} {} {}", node(i, j, 0), node(m, n, 0), node(m, n, 1), node(i, j, 1)),
    };
    let mut elements = Vec::new();
    for (group, i) in [(1, 0), (2, 8)] {
        elements.extend((0..4).map(|j| facet(group, [i, j], [i, j + 1])));
    }
    for (group, j, cells) in [(3, 0, 8), (4, 4, 8), (5, 2, plate)] {
        elements.extend((0..cells).map(|i| facet(group, [i, j], [i + 1, j])));
    }
    for (i, j) in (0..32).map(|cell| (cell % 8, cell / 8)) {
        let square = |k| {
            [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)].map(|(i, j)| node(i, j, k).to_string()).join(" ")
        };
        elements.push(if dimension == 2 {
            format!("3 1 9 {}", square(0))
        } else {
            format!("5 1 9 {} {}", square(0), square(1))
        });
    }
    let names = ["xmin", "xmax", "ymin", "ymax", "plate"].iter().zip(1..);
    let names =
        String::from_iter(names.map(|(name, group)| format!("{} {group} \"{name}\"\n", dimension - 1)));
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n5\n{names}$EndPhysicalNames\n\
         $Nodes\n{}\n{}\n$EndNodes\n$Elements\n{}\n{}$EndElements\n",
        nodes.len(),
        nodes.join("\n"),
        elements.len(),
        String::from_iter(elements.iter().zip(1..).map(|(element, number)| format!("{number} {element}\n")))
    )
}

/// Each half is half of a channel of height 1, which carries f / 24.
#[test]
fn an_inner_wall_between_periodic_sides_lets_nothing_through() {
    let case = r#"Case(
        model: NavierStokes,
        mesh: Gmsh("box.msh"),
        viscosity: 1,
        force: ["if(y < 0.5, 32, -64)", 0],
        boundaries: { "xmin": Periodic("xmax"), "ymin": NoSlip, "ymax": NoSlip, "plate": Slip },
        time: (scheme: Bdf1, step: 1000, end: 4000),
        quantities: { "q": Flux("xmax") },
    )"#;
    let solid = [(", 0],", ", 0, 0],"), (r#""plate": Slip"#, r#""plate": Slip, "*": Slip"#)];
    for (dimension, changes) in [(2, &[][..]), (3, &solid)] {
        let sandbox = Sandbox::with_case(case, changes);
        sandbox.write("box.msh", box_with_plate(dimension, 8));
        for model in ["NavierStokes", "EnsembleEddyViscosity"] {
            sandbox.change("case.ron", &[("NavierStokes", model)]);
            let flux = number(&finals(&sandbox).0[0], "q");
            assert!((flux + 4.0 / 3.0).abs() < 1e-6, "{model} in {dimension}D: {flux}");
        }
    }
}

/// A plate that starts on a periodic side ends there, as it would anywhere else.
#[test]
fn a_plate_may_touch_one_periodic_side() {
    let case = r#"Case(
        mesh: Gmsh("box.msh"),
        viscosity: 0.1,
        force: [1, 0.5],
        boundaries: { "xmin": Periodic("xmax"), "ymin": Periodic("ymax"), "plate": NoSlip },
        time: (scheme: Steady),
        quantities: { "plate": Force("plate") },
    )"#;
    let sandbox = Sandbox::with_case(case, &[]);
    let touching = box_with_plate(2, 2);
    let inside = touching.replace(" 1 1 5 19 20\n", " 1 1 5 21 22\n");
    assert_ne!(touching, inside);
    let [touching, inside] = [touching, inside].map(|mesh| {
        sandbox.write("box.msh", mesh);
        finals(&sandbox).0.remove(0)
    });
    for column in ["energy", "plate.fx", "plate.fy"] {
        let ratio = number(&touching, column) / number(&inside, column);
        assert!((ratio - 1.0).abs() < 1e-5, "{touching:?}\n{inside:?}");
    }
}

#[test]
fn an_inlet_of_a_slab_is_damped_as_in_the_plane_at_any_depth() {
    let case = r#"Case(
        mesh: Box(min: [0, 0], max: [1, 1], cells: [6, 6], shape: Quadrilateral),
        viscosity: 0.04,
        grad_div: 0.05,
        boundaries: { "xmin": Pressure(0), "ymax": FlowRate(-1), "xmax": NoSlip, "ymin": NoSlip },
        time: (scheme: Steady),
        quantities: { "p": MeanPressure("ymax") },
    )"#;
    let (plane, warning) = finals(&Sandbox::with_case(case, &[]));
    assert!(warning.contains("as from a straight pipe"), "{warning}");
    for (depth, sides) in
        [(0.02, r#""*": Slip"#), (0.02, r#""zmin": Periodic("zmax")"#), (50.0, r#""*": Slip"#)]
    {
        let mesh = format!("[0, 0, 0], max: [1, 1, {depth}], cells: [6, 6, 1], shape: Hexahedron");
        let outlet = format!("FlowRate(-{depth}), {sides}");
        let changes = [
            ("[0, 0], max: [1, 1], cells: [6, 6], shape: Quadrilateral", &*mesh),
            ("FlowRate(-1)", &*outlet),
        ];
        let (slab, own) = finals(&Sandbox::with_case(case, &changes));
        assert!((number(&slab[0], "p") - number(&plane[0], "p")).abs() < 1e-5, "{slab:?}\n{plane:?}");
        assert_eq!(own, warning);
    }
}

/// The second member is at rest, under a pressure or under its own weight.
#[test]
fn a_power_law_fluid_stays_at_rest_at_any_pressure() {
    let case = r#"Case(
        model: NavierStokes,
        mesh: Box(min: [0, 0], max: [2, 1], cells: [8, 4], shape: Quadrilateral),
        random: { "a": Uniform(-1, 1) },
        sampling: SparseGrid(level: 1),
        define: { "level": "0" },
        viscosity: "shear_rate^(-0.5)",
        force: [0, 0],
        boundaries: { "xmin": Pressure("level + 2 * a"), "xmax": Pressure("level"), "*": NoSlip },
        time: (scheme: Bdf2, step: 0.1, end: 1),
        quantities: { "q": Flux("xmax") },
    )"#;
    for time in ["scheme: Bdf2, step: 0.1, end: 1", "scheme: Steady", "tolerance: 1e-4, end: 1"] {
        let fluxes = |level: &str, force: &str| {
            let changes =
                [("scheme: Bdf2, step: 0.1, end: 1", time), ("\"0\"", level), ("force: [0, 0]", force)];
            Vec::from_iter(finals(&Sandbox::with_case(case, &changes)).0.iter().map(|row| number(row, "q")))
        };
        let plain = fluxes("0", "force: [0, 0]");
        for (level, force) in
            [("100", "force: [0, 0]"), ("1e5", "force: [0, 0]"), ("\"-10 * y\"", "force: [0, -10]")]
        {
            let own = fluxes(level, force);
            assert!(own[1].abs() < 1e-9, "{time}, {level}: {own:?}");
            assert!(
                [0, 2].iter().all(|&member| (own[member] / plain[member] - 1.0).abs() < 1e-3),
                "{own:?}\n{plain:?}"
            );
        }
    }
}

#[test]
fn a_flow_rate_loses_nothing_through_a_slip_wall_at_a_slant() {
    let case = r#"Case(
        model: NavierStokes,
        mesh: Gmsh("box.msh"),
        viscosity: 0.1,
        boundaries: { "xmin": FlowRate(1), "xmax": Outflow, "ymin": Slip, "ymax": NoSlip },
        time: (scheme: Bdf1, step: 1, end: 2),
        quantities: { "q": Flux("xmax") },
    )"#;
    // Only the lines of nodes have four numbers.
    let shear =
        |line: &str| match Vec::from_iter(line.split(' ').filter_map(|word| word.parse::<f64>().ok()))[..] {
            [node, x, y, z] => format!("{node} {x} {} {z}\n", y + 0.3 * x),
            _ => format!("{line}\n"),
        };
    let sandbox = Sandbox::with_case(case, &[]);
    sandbox.write("box.msh", String::from_iter(box_with_plate(2, 0).lines().map(shear)));
    for model in ["NavierStokes", "EnsembleEddyViscosity"] {
        sandbox.change("case.ron", &[("NavierStokes", model)]);
        let flux = number(&finals(&sandbox).0[0], "q");
        assert!((flux - 1.0).abs() < 1e-5, "{model}: {flux}");
    }
}
