#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(evaluations) = eev_io::dakota::parse(bytes, "fuzz".as_ref()) {
        assert!(!evaluations.is_empty());
        assert!(
            evaluations
                .iter()
                .flat_map(|evaluation| &evaluation.variables)
                .all(|(_, value)| value.is_finite())
        );
    }
});
