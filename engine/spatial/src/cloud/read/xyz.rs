//! Reading points from text, one to a line: XYZ, CSV, PTS and the like.

use super::{
    Format, HEAD_BYTES, Reading,
    columns::{Column, Layout, cells, is_comment},
    fields::{Role, Values},
    number,
    quantise::{self, Rows},
    stream::{Lines, Stream},
};
use crate::{
    Crs,
    cloud::{CloudError, Placement, pile::PiledCloud},
};

pub(super) const FORMAT: Format = Format {
    name: "XYZ or CSV",
    extensions: &["xyz", "csv", "tsv", "txt", "pts"],
    has_signature: None,
    read: |file, head, reading| read(Stream::new(file, &head.bytes, reading), &head.text, reading),
};

const WGS84: u32 = 4326;

fn read(mut stream: Stream, head: &str, reading: &Reading<'_>) -> Result<PiledCloud, CloudError> {
    let whole = reading.length <= HEAD_BYTES;
    let layout = Layout::of(head, whole)?;
    if whole && !head.split(['\n', '\r']).any(|line| cells(line, layout.separator).any(number::is_number)) {
        return Err(CloudError::NoPoints);
    }
    let crs = reading.crs(|| Ok(layout.in_degrees.then(|| Crs::from_epsg(WGS84)).transpose()?))?;
    let projector = crs.projector()?;
    if layout.in_degrees && !projector.is_in_degrees() {
        let given =
            if matches!(reading.placement, Placement::Origin(..)) { "an origin" } else { "a coordinate system" };
        return Err(CloudError::Unsuited(format!("its columns are longitude and latitude; import it without {given}")));
    }
    let factor = |column: &Column| {
        let unit = match column.role {
            Role::X | Role::Y => projector.metres_per_length_unit(),
            Role::Z => Some(crs.metres_per_z_unit()),
            _ => None,
        };
        // A header that says feet means the system's own kind of foot.
        column
            .metres
            .zip(unit)
            .map(|(own, unit)| own / unit)
            .filter(|factor| (factor - 1.0).abs() > 1e-4)
            .unwrap_or(1.0)
    };
    let factors = Vec::from_iter(layout.columns.iter().map(factor));
    reading.left_out("columns", &layout.unread);
    reading.left_out("lines taken for a title, and", &layout.doubtful_lines);
    stream.skip_lines(layout.above)?;
    let decode = |lines: Lines| {
        let mut rows = Rows::default();
        let read = |line: &str| match read_line(&layout, &factors, line, &mut rows) {
            Err(_) if line.matches('"').count() % 2 == 1 => {
                Err("a quoted cell holds a line break; take that out".into())
            }
            outcome => outcome,
        };
        lines.each(read).map(|()| rows)
    };
    quantise::gather(crs, &[], stream.lines(None), decode, reading)
}

fn read_line(layout: &Layout, factors: &[f64], line: &str, rows: &mut Rows) -> Result<(), String> {
    // Files that are joined end to end repeat their header.
    let line = line.trim_start_matches('\u{feff}');
    if is_comment(line) || layout.header.as_deref() == Some(line) {
        return Ok(());
    }
    let (cells, mut values) = (Vec::from_iter(cells(line, layout.separator)), Values::default());
    if cells.iter().all(|cell| cell.is_empty()) {
        return Ok(());
    }
    for (column, factor) in layout.columns.iter().zip(factors) {
        let value = match cells.get(column.at) {
            Some(cell) => layout.decimal.read(cell).ok_or_else(|| number::fault(cell))?,
            None if column.role as u8 > Role::Z as u8 => continue,
            None => return Err(format!("\"{line:.60}\" lacks one of x, y and z")),
        };
        values.set(column.role, value * factor);
    }
    rows.add(values, &[]);
    Ok(())
}
