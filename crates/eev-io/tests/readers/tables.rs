use eev_io::{IoError, Rows, Table};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::{encodings, mutations};

fn parse(text: impl AsRef<[u8]>) -> Result<Table, IoError> {
    Table::parse(text.as_ref(), "table.csv".as_ref())
}

const FORMS: [&str; 15] = [
    "nu,k\n0.05,-1.5\n4e-2,2\n",
    "nu;k\n0,05;-1,5\n4,0E-02;2",
    "sep=;\nnu;k\n0.05;−1.5\n0.04;+2\n",
    "nu\tk\t\n0,05\t-1,5\t\n0,04\t2\t\n",
    "\n nu , k \n\n 0.05 ,\u{a0}-1.5\n,\n0.04, 2.0 \n\n",
    "Samples of March, second try\nExported 2026-03-01,\n\nnu,k\n0.05,-1.5\n0.04,2\n",
    "\"nu\",\"k\"\n\"0,05\",\"-1,5\"\n\"0,04\",\"2\"\n",
    "# nu k\n5.0e-02  -1.5\n4.0e-02   2\n",
    ",nu,k\n0,0.05,-1.5\n1,0.04,2\n",
    "nu,Member,k,WEIGHT\n0.04,1,2,1\n0.05,0,-1.5,1\n",
    "member,nu,k\nlow,0.05,-1.5\n# checked\nhigh,0.04,2\n",
    "nu,k\nm²/s,-\n0.05,-1.5\n0.04,2\n",
    "Samples\nYear,2026\nnu,k\n0.05,-1.5\n0.04,2\n",
    "nu,Remarks,k\n0.05,checked,-1.5\n0.04,,2\n",
    "Run 7;;\n;;\n;nu;k\n;0,05;-1,5\n;0,04;2\n",
];

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    for (text, bytes) in
        FORMS.iter().flat_map(|text| encodings(text).into_iter().map(move |bytes| (text, bytes)))
    {
        let table = parse(bytes).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(
            (table.variables, table.values, table.weights),
            (vec!["nu".into(), "k".into()], vec![0.05, -1.5, 0.04, 2.0], vec![1.0; 2])
        );
    }
    assert_eq!(parse("nu\n0,05\n0,04\n").unwrap().values, [0.05, 0.04]);
}

#[test]
fn doubtful_tables_are_refused_with_their_line() {
    let cases = [
        ("nu,k\n0,05,1,5\n", "line 2: the value `1` has no column"),
        ("re\tk\n1,500\t2\n", "line 2: `1,500` is ambiguous"),
        ("nu;k\n0,5;1.500\n", "ambiguous"),
        ("nu,k\n1,2\n3\n", "line 3: column `k` needs a finite number, but has nothing"),
        ("nu,k\n1,2\nn/a,NaN\n3,4\n", "line 3: column `nu`"),
        ("nu,k\nNaN,NaN\n3,4\n", "line 2: column `nu`"),
        ("a,b,c\nx,y,1\n1,2,3\n", "line 2: column `a`"),
        ("nu,k\n1,2\n#N/A,3\n", "line 3: column `nu`"),
        ("member,nu\n0,1\n1,2\nSum,3\n", "line 4: the members are numbered"),
        ("nu,nu\n1,2\n", "appears twice"),
        ("member,nu\n0,1\n0,2\n", "line 3: member `0` appears twice"),
        ("1,2\n3,4\n", "needs a header"),
        ("nu,k\n", "needs a header"),
    ];
    for (text, expected) in cases {
        let message = parse(text).unwrap_err().to_string();
        assert!(message.contains(expected), "{text}: {message}");
    }
}

#[test]
fn numbers_keep_every_bit_and_names_stay_text() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let values: Vec<f64> =
        (0..3000).map(|_| f64::from_bits(random.next_u64())).filter(|value| value.is_finite()).collect();
    let mut rows = Rows::default();
    rows.header(["value"]);
    values.iter().for_each(|&value| rows.numbers([value]).end());
    assert_eq!(parse(rows.text()).unwrap().values, values);

    let mut rows = Rows::default();
    rows.header(["=cmd()", "a,\"b\"", "plain"]);
    assert_eq!(rows.text(), "'=cmd(),\"a,\"\"b\"\"\",plain\n");
}

#[test]
fn a_mutated_table_is_refused_or_rectangular() {
    let tables =
        FORMS.iter().flat_map(|text| mutations(text.as_bytes(), 1000)).filter_map(|bytes| parse(bytes).ok());
    assert!(
        tables
            .inspect(|table| assert_eq!(table.values.len(), table.variables.len() * table.weights.len()))
            .count()
            > 1000
    );
}
