//! Derivatives of formulas, against differences of their values.

use std::sync::Arc;

use eev_formula::{Block, Curve, Program, Scope, Varies};

fn value(program: &Program, at: [f64; 2]) -> f64 {
    let mut values = Block::zeros(1, 1);
    program.evaluate(&mut values, |input, block| block.row_mut(0)[0] = at[input]);
    values.row(0)[0]
}

fn compile(text: &str) -> Program {
    let mut scope = Scope::default();
    scope.input("a", Varies::ByBoth).unwrap();
    scope.input("b", Varies::ByColumn).unwrap();
    let table = Curve::new(vec![[-1.0, 2.0], [0.5, -1.0], [3.0, 4.0]], false).unwrap();
    scope.curve("table", Arc::new(table)).unwrap();
    scope.compile(&[text]).unwrap()
}

#[test]
fn first_and_second_derivatives_match_differences() {
    let functions = "abs sign floor ceil round sqrt cbrt exp ln log2 log10 erf erfc sin cos tan asin acos atan sinh \
                     cosh tanh asinh atanh table -";
    let mut texts = Vec::from_iter(functions.split(' ').map(|name| format!("{name}(a * b + 0.1)")));
    texts.extend(["pow", "min", "max", "atan2", "hypot", "mod"].map(|name| format!("{name}(a + b, a * b)")));
    let others =
        ["acosh(a + b + 1)", "a / b - b / a", "(-a)^3", "(a < b) * a", "if(a > b, a * a, a * b)", "2"];
    texts.extend(others.map(String::from));
    for (text, at) in texts.iter().flat_map(|text| [(text, [0.3, 0.7]), (text, [0.9, 0.6])]) {
        let program = compile(text);
        for program in [&program, &program.derivative(0), &program.derivative(1)] {
            for input in 0..2 {
                let step = 1e-6;
                let shifted =
                    |shift: f64| value(program, [0, 1].map(|i| at[i] + f64::from(i == input) * shift));
                let expected = (shifted(step) - shifted(-step)) / (2.0 * step);
                let found = value(&program.derivative(input), at);
                assert!(
                    (found - expected).abs() < 1e-7 * (1.0 + expected.abs()),
                    "{text}: {found} {expected}"
                );
            }
        }
    }
}

#[test]
fn a_derivative_reads_only_what_it_needs() {
    let derivative = compile("b * (a - 300) + sin(b)").derivative(0);
    assert!(!derivative.uses(0));
    assert_eq!(derivative.varies(), Varies::ByColumn);
    assert!(derivative.derivative(0).is_zero());
}
