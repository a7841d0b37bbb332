//! Numbers as people and spreadsheets write them.

/// What stands where a value is missing, beside `nan`.
const MISSING: [&str; 9] = ["", "na", "n/a", "#n/a", "null", "none", "-nan(ind)", "1.#qnan", "-1.#ind"];
/// What may stand between thousands, beside the mark that is not the decimal one.
const GROUPING: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    /// The decimal mark, and the other one.
    fn marks(self) -> (char, char) {
        if self == Self::Point { ('.', ',') } else { (',', '.') }
    }

    /// A missing value is NaN. Thousands must be grouped in threes, so that the wrong mark is never passed over.
    pub(super) fn read(self, cell: &str) -> Option<f64> {
        let (mark, other) = self.marks();
        if let Some(value) = cell.parse().ok().filter(|_| self == Self::Point || !cell.contains(other)) {
            return Some(value);
        }
        if MISSING.iter().any(|missing| missing.eq_ignore_ascii_case(cell)) {
            return Some(f64::NAN);
        }
        // This comma parts two numbers.
        if cell.ends_with(',') {
            return None;
        }
        let digits = cell.trim_start_matches(['-', '−', '+']);
        let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
        let groups = Vec::from_iter(whole.split(|c| c == other || GROUPING.contains(&c)));
        if let [first, rest @ ..] = groups.as_slice()
            && !rest.is_empty()
            && (!(1..=3).contains(&first.len()) || first.starts_with('0') || rest.iter().any(|group| group.len() != 3))
        {
            return None;
        }
        let sign = cell[..cell.len() - digits.len()].replace('−', "-");
        format!("{sign}{}.{fraction}", groups.concat()).parse().ok()
    }
}

/// For formats that never group thousands. A writer that follows its locale may still use a decimal comma.
pub(super) fn ungrouped(word: &str) -> Option<f64> {
    Decimal::read(if word.contains(',') { Decimal::Comma } else { Decimal::Point }, word)
}

/// Whether a cell holds a number, with either mark.
pub(super) fn is_number(cell: &str) -> bool {
    [Decimal::Point, Decimal::Comma].into_iter().any(|mark| mark.read(cell).is_some_and(|value| !value.is_nan()))
}

pub(super) fn fault(cell: &str) -> String {
    format!("\"{cell:.40}\" is not a number")
}
