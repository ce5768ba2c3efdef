//! Formulas against Rust's own arithmetic.

use eev_formula::{Block, FormulaError, Origin, Scope, Varies};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

const ROWS: usize = 11;
const COLUMNS: usize = 13;

/// t, x, k and f at a row and a column.
fn inputs(row: usize, column: usize) -> [f64; 4] {
    [0.7, row as f64 / 4.0 - 1.0, column as f64 / 3.0 - 2.0, (row * column) as f64 / 50.0]
}

fn scope() -> Scope {
    let mut scope = Scope::default();
    for (name, varies) in
        [("t", Varies::Not), ("x", Varies::ByRow), ("k", Varies::ByColumn), ("f", Varies::ByBoth)]
    {
        scope.input(name, varies).unwrap();
    }
    scope
}

fn evaluate(scope: &Scope, texts: &[&str]) -> Result<Block, FormulaError> {
    let mut values = Block::zeros(ROWS * texts.len(), COLUMNS);
    scope.compile(texts)?.evaluate(&mut values, |input, block| {
        let entry = |row, column| if input == 1 { inputs(column, 0)[1] } else { inputs(row, column)[input] };
        *block = Block::from_fn(block.rows(), block.columns(), entry);
    });
    Ok(values)
}

#[test]
fn precedence_is_that_of_mathematics() {
    let cases = [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2**-1", 0.5),
        ("2^-1*4", 2.0),
        ("1 - 2 - 3", -4.0),
        ("12/2/3", 2.0),
        ("2*-3 + +1", -5.0),
        ("(-2)^3", -8.0),
        ("1 + 1 < 3 && 2 > 1 || 0", 1.0),
        ("max(1, 5, 3) + min(4, 2)", 7.0),
        ("if(1 > 2, sqrt(-1), .5e1)", 5.0),
        ("mod(-1, 3) + sign(-4) + !0", 2.0),
        ("log(exp(2)) + log10(100) + cos(pi)", 3.0),
    ];
    for (text, expected) in cases {
        assert!((evaluate(&scope(), &[text]).unwrap().row(3)[9] - expected).abs() < 1e-15, "{text}");
    }
    for text in ["max(sqrt(-1), 1)", "min(1, log(-1))", "if(0/0, 1, 2)", "0/0 < 1", "(0/0)^0", "sin(1/0)"] {
        assert!(evaluate(&scope(), &[text]).unwrap().row(0)[0].is_nan(), "{text}");
    }
}

#[test]
fn faults_name_their_cause_and_place() {
    let mut scope = scope();
    [("speed", "2*other"), ("other", "1 + speed"), ("inflow", "x")]
        .iter()
        .for_each(|(name, text)| scope.define(name, text).unwrap());
    let cases = [
        ("1 + inflw", "did you mean `inflow`?", 4),
        ("sine(x)", "did you mean `sin`?", 0),
        ("2x", "multiply with `*`", 1),
        ("(1 + 2", "never closed", 0),
        ("0,5", "decimals with a point", 1),
        ("0 < x < 1", "cannot be chained", 6),
        ("if(x, 1)", "takes 3", 0),
        ("1e999", "not a finite number", 0),
        ("", "ends where", 0),
    ];
    for (text, cause, offset) in cases {
        let error = evaluate(&scope, &["1", text]).unwrap_err();
        assert!(
            error.message.contains(cause) && (error.offset, &error.origin) == (offset, &Origin::Formula(1)),
            "{error:?}"
        );
    }
    let cycle = evaluate(&scope, &["speed"]).unwrap_err();
    assert!(
        cycle.message.contains("speed -> other -> speed")
            && cycle.origin == Origin::Definition("other".into())
    );
}

#[test]
fn depth_is_limited_and_length_is_not_depth() {
    for deep in ["(".repeat(100_000), "-".repeat(100_000), "2^".repeat(100_000), "sin(".repeat(100_000)] {
        assert!(evaluate(&scope(), &[&deep]).unwrap_err().message.contains("limit"));
    }
    assert_eq!(evaluate(&scope(), &[&["1"; 20_000].join("+")]).unwrap().row(0)[0], 20_000.0);
    let mut doubling = scope();
    (0..300).for_each(|level| {
        doubling.define(&format!("d{}", level + 1), &format!("d{level} + d{level}")).unwrap()
    });
    doubling.define("d0", "1").unwrap();
    assert_eq!(evaluate(&doubling, &["d100"]).unwrap().row(0)[0], 2f64.powi(100));
    assert!(evaluate(&doubling, &["d300"]).unwrap_err().message.contains("limit"));
}

type Function = Box<dyn Fn([f64; 4]) -> f64>;

/// A random formula, as text and as a closure.
fn random_formula(random: &mut ChaCha8Rng, depth: usize) -> (String, Function) {
    let choice = random.next_u32() as usize % if depth == 0 { 5 } else { 13 };
    if choice < 5 {
        return (
            ["t", "x", "k", "f", "1.5"][choice].into(),
            Box::new(move |inputs| *inputs.get(choice).unwrap_or(&1.5)),
        );
    }
    let [(a, f), (b, g), (c, h)] = [(); 3].map(|()| random_formula(random, depth - 1));
    match choice {
        5 => (format!("({a} + {b})"), Box::new(move |v| f(v) + g(v))),
        6 => (format!("({a} - {b}*{c})"), Box::new(move |v| f(v) - g(v) * h(v))),
        7 => (format!("({a}/(1 + {b}^2))"), Box::new(move |v| f(v) / (1.0 + g(v) * g(v)))),
        8 => (format!("sin({a})"), Box::new(move |v| f(v).sin())),
        9 => (format!("exp(-abs({a}))"), Box::new(move |v| (-f(v).abs()).exp())),
        10 => (format!("max({a}, {b})"), Box::new(move |v| f(v).max(g(v)))),
        11 => (format!("tanh({a})"), Box::new(move |v| f(v).tanh())),
        _ => {
            (format!("if({a} < 0.123, {b}, {c})"), Box::new(move |v| if f(v) < 0.123 { g(v) } else { h(v) }))
        }
    }
}

#[test]
fn random_formulas_round_trip_and_their_mutations_never_panic() {
    let (mut random, mut refused) = (ChaCha8Rng::seed_from_u64(1), 0);
    for _ in 0..2000 {
        let formulas = [(); 2].map(|()| random_formula(&mut random, 4));
        let values = evaluate(&scope(), &[&formulas[0].0, &formulas[1].0]).unwrap();
        for (row, column) in (0..2 * ROWS).flat_map(|row| (0..COLUMNS).map(move |column| (row, column))) {
            let (text, function) = &formulas[row % 2];
            assert!((values.row(row)[column] - function(inputs(row / 2, column))).abs() < 1e-11, "{text}");
        }
        let (mut text, signs): (Vec<char>, Vec<char>) =
            (formulas[0].0.chars().collect(), "(),^*-e.9<!é−\0 ".chars().collect());
        let place = random.next_u32() as usize % text.len();
        text[place] = signs[random.next_u32() as usize % signs.len()];
        let text = String::from_iter(text);
        if let Err(error) = evaluate(&scope(), &[&text]) {
            assert!(text.is_char_boundary(error.offset));
            refused += 1;
        }
    }
    assert!(refused > 1000);
}
