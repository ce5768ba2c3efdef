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

/// For a case that uses `nu` and `k`, and declares them too if the table has no header.
fn parse_for_case(text: impl AsRef<[u8]>, declared: bool) -> Result<Table, IoError> {
    let names = ["nu".to_string(), "k".to_string()];
    Table::parse_for(text.as_ref(), "table.csv".as_ref(), if declared { &names } else { &[] }, &names)
}

const FORMS_FOR_A_CASE: [&str; 17] = [
    "nu k\n0.05 -1.5\n# 0.5 9\n0.04 2 # the second\n",
    "run,nu,k\na,0.05,-1.5\n#Old,0.5,9\n% 0.5,9\n// b,0.5,9\nb,0.04,2 # the second\n",
    "%eval_id interface   nu    k \n1  NO_ID  0.05  -1.5 \n2  NO_ID  0.04  2 \n",
    "nu,k,remark\n0.05,-1.5,run 2 of 3\n0.04,2,\"5 mm, or 2\"\" probe\"\n",
    "nu,k,remark\n0.05,-1.5,a 5\" pipe\n0.04,2,a 6\" pipe\n",
    "nu,k,remark\n0.05,-1.5,\"first try\n0.5,9,was a typo\"\n0.04,2,second\n",
    " nu k\n 5.0D-02 -1.5D+00\n 4.0d-02 2.0D0\n",
    "NU,K\n0.05,-1.5\n0.04,2\n",
    ",Unnamed: 0,nu,k\n0,0,0.05,-1.5\n1,1,0.04,2\n",
    "nu,k,obs\n0.05,-1.5,NA\n0.04,2,2\n",
    ",nu,k\n,value,value\nrun,,\n0,0.05,-1.5\n1,0.04,2\n",
    "nu [m2/s],k (1/s)\n0.05,-1.5\n0.04,2\n",
    "# nu [m2/s]  k [1/s]\n0.05 -1.5\n0.04 2\n",
    "\"nu\" \"k\"\n\"1\" 0.05 -1.5\n\"2\" 0.04 2\n",
    "day,site,by,nu,k\n2026-03-14,north,AB,0.05,-1.5\n2026-03-15,south,CD,0.04,2\n",
    "Values of nu and k\n\nnu;k\nm2/s;1/s\n0,05;-1,5\n0,04;2\n\nExported on 3 March;by the lab\n",
    "```csv\nnu,k\n0.05,-1.5\n0.04,2\n```\n",
];

#[test]
fn a_case_finds_its_columns_among_others() {
    let headless = [
        "5.0e-02 -1.5e+00\n4.0e-02 2.0e+00\n",
        "# drawn in March\n0.05,-1.5\n0.04,2\n",
        "0,05;-1,5\n0,04;2\n",
    ];
    for (text, declared) in FORMS
        .iter()
        .chain(&FORMS_FOR_A_CASE)
        .flat_map(|text| [(text, false), (text, true)])
        .chain(headless.iter().map(|text| (text, true)))
    {
        let table = parse_for_case(text, declared).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(
            (table.variables, table.values),
            (vec!["nu".into(), "k".into()], vec![0.05, -1.5, 0.04, 2.0]),
            "{text}"
        );
    }
    assert_eq!(parse_for_case("# rate visc\n1 2\n", true).unwrap().variables, ["rate", "visc"]);
    let cases = [
        (headless[0], "one column for each entry of `random`"),
        ("run,nu,k\na,1,2\nb,3,4\nTotal,4,6\n", "line 4: the row `Total`"),
        ("nu,k\n1,2\nbroken,run\n3,4\n", "line 3: column `nu`"),
        ("run,nu,k\na,0,05,2\n", "line 2: the value `2` has no column"),
        ("run,nu,k\n1,1,2\n2,,\n", "line 3: column `nu`"),
        ("nu,k\n1,2\nNA,NA\n", "line 3: column `nu`"),
        ("nu,k\n#N/A,#N/A\n1,2\n", "line 2: column `nu`"),
        ("nu,k\n1,2\n3 mm,4 mm\n", "line 3: column `nu`"),
        ("obs nu k cost\n1 2 3 4\n2 3 4\n", "line 3: this row has 3 cells"),
        ("nu,k,remark\n1,2,\"two\nlines\"\n3,,\n", "line 4: column `k`"),
    ];
    for (text, expected) in cases {
        let message = parse_for_case(text, false).unwrap_err().to_string();
        assert!(message.contains(expected), "{text}: {message}");
    }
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
    let mutants = FORMS.iter().chain(&FORMS_FOR_A_CASE).flat_map(|text| mutations(text.as_bytes(), 1000));
    let tables = mutants.flat_map(|bytes| [parse(&bytes), parse_for_case(&bytes, true)]).flatten();
    assert!(
        tables
            .inspect(|table| assert_eq!(table.values.len(), table.variables.len() * table.weights.len()))
            .count()
            > 1000
    );
}
