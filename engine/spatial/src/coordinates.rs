//! Positions as people write them: decimal degrees, degrees-minutes-seconds, UTM and MGRS.

use geoconvert::{LatLon, Mgrs, UtmUps};

use crate::LonLat;

/// UTM's latitude bands, of 8° each from 80° south.
const BANDS: &str = "CDEFGHJKLMNPQRSTUVWXX";
const EXAMPLES: &str =
    "Write it as 58.39412, 15.57320, as 58°23′38.8″N 15°34′23.5″E, as 33V 533508 6472732 or as 33V WE 33508 72732";

#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Notation {
    #[default]
    Degrees,
    Seconds,
    Utm,
    Mgrs,
}

impl Notation {
    pub const ALL: [(Self, &str); 4] = [
        (Self::Degrees, "Decimal degrees"),
        (Self::Seconds, "Degrees, minutes, seconds"),
        (Self::Utm, "UTM"),
        (Self::Mgrs, "MGRS"),
    ];

    /// Near the poles, where UTM ends, both grids give way to degrees.
    pub fn write(self, place: LonLat) -> String {
        let lon = (place.lon + 180.0).rem_euclid(360.0) - 180.0;
        let gridded = LatLon::create(place.lat, lon).ok().filter(|_| (-80.0..84.0).contains(&place.lat));
        match (self, gridded) {
            (Self::Seconds, _) => format!("{} {}", seconds(place.lat, ['N', 'S']), seconds(lon, ['E', 'W'])),
            (Self::Utm, Some(at)) => {
                let utm = at.to_utmups();
                let band = BANDS.as_bytes()[(place.lat + 80.0) as usize / 8];
                format!("{}{} {} {}", utm.zone(), char::from(band), utm.easting().floor(), utm.northing().floor())
            }
            (Self::Mgrs, Some(at)) => {
                let text = at.to_mgrs(5).to_string();
                format!("{} {} {} {}", &text[..3], &text[3..5], &text[5..10], &text[10..])
            }
            _ => format!("{:.5}, {lon:.5}", place.lat),
        }
    }
}

fn seconds(degrees: f64, sides: [char; 2]) -> String {
    let tenths = (degrees.abs() * 36_000.0).round() as u64;
    let side = sides[usize::from(degrees < 0.0)];
    format!("{}°{:02}′{:02}.{}″{side}", tenths / 36_000, tenths / 600 % 60, tenths / 10 % 60, tenths % 10)
}

/// In any of the notations. Latitude comes first, unless letters say otherwise.
pub fn read(typed: &str) -> Result<LonLat, String> {
    let text = typed.trim().to_uppercase().replace('−', "-");
    let place = mgrs(&text).or_else(|| utm(&text)).or_else(|| degrees(&text));
    place.filter(|place| place.is_on_earth()).ok_or_else(|| format!("“{}” is not a position. {EXAMPLES}", typed.trim()))
}

fn lon_lat(at: LatLon) -> LonLat {
    LonLat { lon: at.longitude(), lat: at.latitude() }
}

fn mgrs(text: &str) -> Option<LonLat> {
    let packed = String::from_iter(text.split_whitespace());
    let digits = |c: char| c.is_ascii_digit();
    let letters = packed.strip_prefix(digits)?.trim_matches(digits);
    let shaped = letters.len() == 3 && letters.bytes().all(|c| c.is_ascii_uppercase()) && packed.len() <= 15;
    (shaped && packed.find(letters)? <= 2).then(|| Mgrs::parse_str(&packed).ok())?.map(|grid| lon_lat(grid.to_latlon()))
}

/// The letter is a latitude band. `N` and `S` are read as hemispheres where they do not fit as bands.
fn utm(text: &str) -> Option<LonLat> {
    let (zone, rest) = text.split_at(text.find(|c: char| c.is_ascii_uppercase())?);
    let (letter, rest) = rest.split_at(1);
    let numbers = rest.split([' ', ',']).filter(|word| !word.is_empty()).map(|word| word.parse::<f64>().ok());
    let [east, north] = numbers.collect::<Option<Vec<_>>>()?[..] else { return None };
    let zone = zone.trim().parse().ok().filter(|zone| (1..=60).contains(zone) && (east + north).is_finite())?;
    let at = |northern| UtmUps::create(zone, northern, east, north).ok().map(|grid| lon_lat(grid.to_latlon()));
    let [south, past] = [BANDS.find(letter)?, BANDS.rfind(letter)? + 1].map(|band| band as f64 * 8.0 - 80.0);
    let in_band = at(south >= 0.0).filter(|place| (south - 0.01..past + 0.01).contains(&place.lat));
    in_band.or_else(|| at(letter == "N").filter(|_| ["N", "S"].contains(&letter)))
}

fn degrees(text: &str) -> Option<LonLat> {
    // With no full stop, a comma between digits is a decimal one if something else parts the two numbers.
    let decimal_commas = !text.contains('.') && text.contains([' ', ';']);
    let text = text.replace(", ", " ").replace(',', if decimal_commas { "." } else { " " });
    let mut sides = String::new();
    let mut parts = vec![String::new()];
    for c in text.chars() {
        match c {
            'N' | 'S' | 'E' | 'W' => {
                sides.push(c);
                parts.push(String::new());
            }
            '°' | 'º' | '\'' | '"' | '′' | '″' | '’' | '”' | ';' => parts.last_mut()?.push(' '),
            '0'..='9' | '.' | '-' | '+' => parts.last_mut()?.push(c),
            _ if c.is_whitespace() => parts.last_mut()?.push(' '),
            _ => return None,
        }
    }
    let numbers = |part: &String| part.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>();
    let mut parts = parts.iter().map(numbers).collect::<Option<Vec<_>>>()?;
    parts.retain(|part| !part.is_empty());
    let (first, second) = match &parts[..] {
        [both] if sides.is_empty() && both.len() % 2 == 0 => both.split_at(both.len() / 2),
        [first, second] if sides.len() == 2 && first[0] >= 0.0 && second[0] >= 0.0 => (&first[..], &second[..]),
        _ => return None,
    };
    let angle = |part: &[f64]| {
        let whole = part[..part.len() - 1].iter().all(|number| number.fract() == 0.0);
        let sound = whole && part.len() <= 3 && part[1..].iter().all(|number| (0.0..60.0).contains(number));
        sound.then(|| part.iter().rfold(0.0, |smaller, number| number.abs() + smaller / 60.0).copysign(part[0]))
    };
    let first = angle(first)?;
    let second = angle(second)?;
    let signed = |angle: f64, side: u8| if b"SW".contains(&side) { -angle } else { angle };
    match *sides.as_bytes() {
        [] => Some(LonLat { lat: first, lon: second }),
        [a @ (b'N' | b'S'), b @ (b'E' | b'W')] => Some(LonLat { lat: signed(first, a), lon: signed(second, b) }),
        [a @ (b'E' | b'W'), b @ (b'N' | b'S')] => Some(LonLat { lon: signed(first, a), lat: signed(second, b) }),
        _ => None,
    }
}
