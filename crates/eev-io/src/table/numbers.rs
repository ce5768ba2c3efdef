//! Numbers as spreadsheets and programs write them.

use crate::text::quote;

/// With a decimal point or comma, and with Fortran's exponents too.
pub(super) fn number(cell: &str) -> Option<f64> {
    let plain = cell.replace(',', ".").replace('−', "-");
    plain
        .parse()
        .ok()
        .or_else(|| plain.replacen(['D', 'd'], "e", 1).parse().ok().filter(|_| plain.contains('.')))
}

/// Whether a cell stands where a number is missing.
pub(super) fn is_gap(cell: &str) -> bool {
    ["na", "n/a", "null", "none", "missing", "?", "."].contains(&&*cell.to_lowercase())
        || is_spreadsheet_error(cell)
}

/// Such as `#N/A`, `#DIV/0!`, `#NAME?` or `####`.
pub(super) fn is_spreadsheet_error(cell: &str) -> bool {
    cell.strip_prefix('#').is_some_and(|rest| {
        let is_shouted = !rest.contains(|c: char| c.is_lowercase() || c.is_whitespace());
        is_shouted
            && (rest.ends_with(['!', '?'])
                || ["N/A", "NV", "N/D", "N/B"].contains(&rest)
                || rest.starts_with("##"))
    })
}

/// The first number with each mark, to tell decimal marks from thousands separators.
#[derive(Default)]
pub(super) struct DecimalMarks {
    point: Option<(usize, String)>,
    comma: Option<(usize, String)>,
    comma_is_decimal: bool,
}

impl DecimalMarks {
    pub fn note(&mut self, cell: &str, line: usize) {
        if let Some((whole, fraction)) = cell.trim_start_matches(['-', '+', '−']).split_once(',') {
            self.comma.get_or_insert_with(|| (line, quote(cell)));
            let groups_thousands =
                fraction.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0');
            self.comma_is_decimal |= !groups_thousands;
        } else if cell.contains('.') {
            self.point.get_or_insert_with(|| (line, quote(cell)));
        }
    }

    pub fn check(self, separator: char) -> Result<(), (usize, String)> {
        let mend = "write every number with a decimal point and no thousands separator";
        match (self.comma, self.point) {
            (Some((line, comma)), Some((other, point))) => Err((
                line,
                format!(
                    "{comma} has a comma but {point} in line {other} a point, which is ambiguous; {mend}"
                ),
            )),
            (Some((line, comma)), None) if !self.comma_is_decimal && separator != ';' => {
                Err((line, format!("{comma} is ambiguous: its comma may mark decimals or thousands; {mend}")))
            }
            _ => Ok(()),
        }
    }
}
