//! Finding how a text of points is laid out: its separator, its header, its decimal mark and its columns.

use super::{
    fields::Role,
    format_names,
    number::{Decimal, is_number},
};
use crate::{cloud::CloudError, crs::FOOT_M};

/// In the order in which they are believed. A space stands for any run of white space.
const SEPARATORS: [char; 5] = [';', '\t', '|', ' ', ','];
/// The lines that are looked at.
const SAMPLE_LINES: usize = 400;
const ADVICE: &str = "add a line above the points that names the columns, such as x,y,z";

pub(super) struct Column {
    pub(super) at: usize,
    pub(super) role: Role,
    /// The length of the unit, if the header names one.
    pub(super) metres: Option<f64>,
}

pub(super) struct Layout {
    pub(super) separator: char,
    pub(super) decimal: Decimal,
    /// The number of lines before the points.
    pub(super) above: usize,
    pub(super) header: Option<String>,
    pub(super) columns: Vec<Column>,
    /// Whether the header names longitude and latitude.
    pub(super) in_degrees: bool,
    /// The columns that are not read, by name or else by number.
    pub(super) unread: Vec<String>,
    /// The numbers of the lines above the points that look like points themselves.
    pub(super) doubtful_lines: Vec<usize>,
}

pub(super) fn is_comment(line: &str) -> bool {
    ["#", "//", "%"].iter().any(|mark| line.trim_start().starts_with(mark))
}

/// The cells of a line, without their quotes and padding.
pub(super) fn cells(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut quoted, mut in_plain_cell) = (false, false);
    let separates = move |c: char| {
        // Within a cell that did not start with one, a quotation mark means inches.
        quoted ^= c == '"' && !in_plain_cell;
        let ends = !quoted && if separator == ' ' { c.is_ascii_whitespace() } else { c == separator };
        in_plain_cell = !ends && (in_plain_cell || !(quoted || c == '"' || c == ' '));
        ends
    };
    let cells = line.split(separates).filter(move |cell| separator != ' ' || !cell.is_empty());
    cells.map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || c == '"'))
}

/// The columns that a line names, if x, y and z are among them, and whether those are degrees.
fn named(line: &str, separator: char) -> Option<(Vec<Column>, bool)> {
    let line = line.trim_start_matches(['#', '/', '%']).to_lowercase();
    // Between spaces, a unit is not a column of its own.
    let line = if separator == ' ' { line.replace(" (", "(").replace(" [", "[") } else { line };
    let mut found = Vec::new();
    for (at, cell) in cells(&line, separator).enumerate() {
        let mut words = Vec::from_iter(cell.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()));
        let unit = |word: &str| match word {
            "m" | "metres" | "meters" => Some(1.0),
            "cm" => Some(0.01),
            "mm" => Some(0.001),
            "ft" | "feet" => Some(FOOT_M),
            _ => None,
        };
        let metres = words.iter().skip(1).find_map(|word| unit(word));
        let says_nothing = |word| ["deg", "degrees", "point", "coord", "coordinate", "pos", "position"].contains(&word);
        words.retain(|word| unit(word).is_none() && !says_nothing(*word));
        let name = words.join("_");
        let (role, degrees) = match name.as_str() {
            "longitude" | "long" | "lon" | "lng" => (Some(Role::X), true),
            "latitude" | "lat" => (Some(Role::Y), true),
            name => (Role::named(name), false),
        };
        // Of two names for one thing, the plainest counts.
        let rank = (!["x", "y", "z"].contains(&name.as_str()), degrees, name.len() == 1);
        found.extend(role.map(|role| (rank, degrees, Column { at, role, metres })));
    }
    found.sort_by_key(|(rank, _, column)| (column.role as u8, *rank));
    found.dedup_by_key(|(.., column)| column.role);
    let [(_, x_degrees, _), (_, y_degrees, _), (.., z), ..] = found.as_slice() else { return None };
    let (complete, in_degrees) = (z.role == Role::Z && x_degrees == y_degrees, *x_degrees);
    complete.then(|| (found.into_iter().map(|(.., column)| column).collect(), in_degrees))
}

impl Layout {
    /// From the first lines of a file, which are all of it if it is `whole`.
    pub(super) fn of(head: &str, whole: bool) -> Result<Self, CloudError> {
        let head = head.replace("\r\n", "\n");
        let mut lines = Vec::from_iter(head.split(['\n', '\r']).take(SAMPLE_LINES + 1));
        lines.truncate(lines.len().min(SAMPLE_LINES) - usize::from(!whole && lines.len() > 1));
        let numbers = |line: &str, separator| cells(line, separator).filter(|cell| is_number(cell)).count();
        let is_point = |line: &str, separator| !is_comment(line) && numbers(line, separator) >= 3;
        let points = |separator| lines.iter().filter(|line| is_point(line, separator)).count();
        let separator = SEPARATORS.into_iter().rev().max_by_key(|separator| points(*separator)).unwrap_or(',');

        // A title may hold numbers too, but not in the columns where most lines do.
        let shape = |line: &str| Vec::from_iter(cells(line, separator).map(is_number).take(3));
        let shapes = Vec::from_iter(lines.iter().filter(|line| is_point(line, separator)).map(|line| shape(line)));
        let usual = shapes.iter().max_by_key(|one| shapes.iter().filter(|other| other == one).count());
        let first = lines.iter().position(|line| is_point(line, separator) && Some(&shape(line)) == usual);
        let top = &lines[..first.unwrap_or(lines.len())];
        let header = top.iter().enumerate().rev().find_map(|(at, line)| {
            [separator, ',', ';', ' '].into_iter().find_map(|separator| Some((at, separator, named(line, separator)?)))
        });
        let (above, separator, header, columns) = match (header, first) {
            (Some((at, own_separator, columns)), _) => {
                let separator = if first.is_some() { separator } else { own_separator };
                // A line of units or dashes may follow the names.
                let wordy = top[at + 1..].iter().take_while(|line| numbers(line, separator) == 0).count();
                (at + 1 + wordy, separator, Some(lines[at].to_owned()), Some(columns))
            }
            (None, Some(first)) => (check_unnamed(top, lines[first], separator)?, separator, None, None),
            (None, None)
                if SEPARATORS.iter().any(|it| lines.iter().filter(|line| numbers(line, *it) == 2).count() > 1) =>
            {
                return Err(CloudError::Unsuited("its lines have two numbers, and a point needs x, y and z".into()));
            }
            (None, None) => return Err(CloudError::NotA(format_names())),
        };
        let rows = lines[above..].iter().filter(|line| is_point(line, separator));
        let rows = Vec::from_iter(rows.map(|line| Vec::from_iter(cells(line, separator))));
        let used = |at| columns.as_ref().is_none_or(|(columns, _)| columns.iter().any(|column| column.at == at));
        let sample = rows.iter().flat_map(|row| row.iter().enumerate().filter(|(at, _)| used(*at)).map(|(_, it)| *it));
        let decimal = decimal_mark(&Vec::from_iter(sample), separator)?;
        let (columns, in_degrees) =
            columns.map_or_else(|| Ok::<_, CloudError>((guessed(&rows, decimal)?, false)), Ok)?;
        let names =
            Vec::from_iter(header.iter().flat_map(|line| cells(line.trim_start_matches(['#', '/', '%']), separator)));
        let width =
            rows.iter().map(|row| row.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)).max();
        let width = width.unwrap_or(0);
        // Units in brackets can make a header's cells more than the columns.
        let name = |at: usize| {
            names.get(at).filter(|_| names.len() == width).map_or((at + 1).to_string(), |name| (*name).to_owned())
        };
        let unread = (0..width).filter(|at| columns.iter().all(|column| column.at != *at)).map(name).collect();
        let doubtful_lines = (1..)
            .zip(&lines[..above])
            .filter(|(_, line)| is_point(line, separator))
            .map(|(number, _)| number)
            .collect();
        Ok(Self { separator, decimal, above, header, columns, in_degrees, unread, doubtful_lines })
    }
}

/// With no names that are known, the first three columns are x, y and z. This refuses where that is in doubt, and
/// otherwise gives the number of lines before the points.
fn check_unnamed(top: &[&str], first: &str, separator: char) -> Result<usize, CloudError> {
    let fault = |at: usize, cause: String| CloudError::Line { line: at as u64 + 1, cause };
    let width = |line: &str| cells(line, separator).filter(|cell| !cell.is_empty()).count();
    let last = top.iter().enumerate().rev().find(|(_, line)| !is_comment(line) && width(line) > 0);
    match last.filter(|(_, line)| width(line) == width(first)) {
        // A damaged first point must be reported, and not taken for a title.
        Some((at, line)) if cells(line, separator).take(3).filter(|cell| is_number(cell)).count() == 2 => Ok(at),
        Some((at, line)) if separator != ' ' && !cells(line, separator).any(is_number) => {
            Err(fault(at, format!("\"{line:.60}\" does not say which columns are x, y and z; give them those names")))
        }
        _ if cells(first, separator).take(3).all(is_number) => Ok(top.len()),
        _ => Err(fault(top.len(), format!("it does not start with three numbers; {ADVICE}"))),
    }
}

/// The mark with which more cells can be read. Both read `1,234`, but only a comma between commas needs quotes.
fn decimal_mark(cells: &[&str], separator: char) -> Result<Decimal, CloudError> {
    let [point, comma] =
        [Decimal::Point, Decimal::Comma].map(|mark| cells.iter().filter(|cell| mark.read(cell).is_some()).count());
    match cells.iter().find(|cell| cell.contains(',') && is_number(cell)) {
        _ if point != comma => Ok(if point > comma { Decimal::Point } else { Decimal::Comma }),
        None => Ok(Decimal::Point),
        Some(_) if matches!(separator, ';' | ' ') => Ok(Decimal::Comma),
        Some(cell) => Err(CloudError::Unsuited(format!(
            "the comma in \"{cell:.40}\" may mark decimals or thousands; save it with decimal points"
        ))),
    }
}

/// The usual orders: `x y z`, and then an intensity, a colour, or both.
fn guessed(rows: &[Vec<&str>], decimal: Decimal) -> Result<Vec<Column>, CloudError> {
    let value = |row: &[&str], at: usize| row.get(at).and_then(|cell| decimal.read(cell)).filter(|it| !it.is_nan());
    let all = |at: usize, test: &dyn Fn(f64) -> bool| rows.iter().all(|row| value(row, at).is_some_and(test));
    let counts_up = rows.windows(2).all(|pair| value(&pair[0], 0).map(|number| number + 1.0) == value(&pair[1], 0));
    if rows.len() > 1 && counts_up && all(0, &|it| it < 1e4) && all(2, &|it| it > 1e4) && all(3, &|_| true) {
        return Err(CloudError::Unsuited(format!("its first column seems to number the points; {ADVICE}")));
    }
    let is_colour = |first: usize| (first..first + 3).all(|at| all(at, &|it| it.fract() == 0.0 && it >= 0.0));
    let is_normal = |first: usize| (first..first + 3).all(|at| all(at, &|it| it.abs() <= 1.0));
    let [colour, intensity] = match (0..).take_while(|at| all(*at, &|_| true)).count() {
        4 | 5 => [None, Some(3)],
        7 if is_colour(4) => [Some(4), Some(3)],
        7 if is_colour(3) && !is_normal(3) => [Some(3), Some(6)],
        6 | 9 if is_colour(3) && !is_normal(3) => [Some(3), None],
        9 if is_colour(6) && !is_normal(6) => [Some(6), None],
        _ => [None, None],
    };
    let colours = colour.into_iter().flat_map(|first| (first..).zip([Role::Red, Role::Green, Role::Blue]));
    let roles = (0..).zip([Role::X, Role::Y, Role::Z]).chain(colours).chain(intensity.zip(Some(Role::Intensity)));
    Ok(roles.map(|(at, role)| Column { at, role, metres: None }).collect())
}
