#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(table) = eev_io::Table::parse(bytes, "fuzz".as_ref()) {
        assert_eq!(table.values.len(), table.variables.len() * table.weights.len());
    }
});
