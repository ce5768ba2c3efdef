#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    use eev_formula::{Block, Scope, Varies};

    let (text, mut scope) = (String::from_utf8_lossy(bytes), Scope::default());
    for (name, varies) in
        [("t", Varies::Not), ("x", Varies::ByRow), ("k", Varies::ByColumn), ("f", Varies::ByBoth)]
    {
        scope.input(name, varies).unwrap();
    }
    let mut lines = text.lines();
    ["a", "b"].iter().zip(&mut lines).for_each(|(name, text)| _ = scope.define(name, text));
    let formulas: Vec<&str> = lines.collect();
    if let Ok(program) = scope.compile(&formulas) {
        program.evaluate(&mut Block::zeros(3 * formulas.len(), 9), |_, block| block.row_mut(0).fill(0.5));
    }
});
