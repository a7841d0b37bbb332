//! Regions from `.poly` files. Mission Planner's have a latitude and a longitude on each line. Those of OpenStreetMap's
//! tools have named rings that close with `END`, and put longitude first.

use geo::{LineString, Polygon};

use super::{RegionError, read::unreadable, shapes::Shapes};

pub(super) const MISSION_PLANNER: &str = "#saved by Mission Planner";

pub(super) fn read(text: &str) -> Result<Shapes, RegionError> {
    let text = text.replace("\r\n", "\n");
    let lines = (1..).zip(text.split(['\n', '\r']).map(str::trim));
    let lines = Vec::from_iter(lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#')));
    let mut shapes = Shapes::default();
    let is_end = |(_, line): &(usize, &str)| line.eq_ignore_ascii_case("END");
    if !lines.iter().any(is_end) {
        shapes.polygons.push(ring(&lines, |[lat, lon]| (lon, lat))?);
        return Ok(shapes);
    }
    // The first line names the file, and the first of each section its ring. `!` marks ground that is taken out.
    for section in lines[1..].split(is_end) {
        if let Some(((_, name), corners)) = section.split_first() {
            let list = if name.starts_with('!') { &mut shapes.excluded } else { &mut shapes.polygons };
            list.push(ring(corners, |[lon, lat]| (lon, lat))?);
        }
    }
    Ok(shapes)
}

fn ring(lines: &[(usize, &str)], lon_lat: fn([f64; 2]) -> (f64, f64)) -> Result<Polygon, RegionError> {
    let corner = |(number, line): &(usize, &str)| {
        // With no full stop, a comma is a decimal mark.
        let plain = line.replace(',', if line.contains('.') { " " } else { "." });
        let numbers = plain.split([' ', '\t', ';']).filter(|word| !word.is_empty()).map(|word| word.parse().ok());
        let pair = numbers.collect::<Option<Vec<f64>>>().and_then(|numbers| numbers.try_into().ok());
        pair.map(lon_lat).ok_or_else(|| unreadable("as a .poly file", format_args!("line {number} is not two numbers")))
    };
    Ok(Polygon::new(lines.iter().map(corner).collect::<Result<LineString, _>>()?, Vec::new()))
}
