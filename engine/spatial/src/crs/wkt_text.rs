//! Coordinate systems from well-known text, versions 1 and 2.

use super::{Crs, CrsError, FOOT_M, US_FOOT_M, registry, unusable};

const HORIZONTAL: [&str; 7] = ["PROJCS", "PROJCRS", "PROJECTEDCRS", "GEOCCS", "GEOGCS", "GEOGCRS", "GEODCRS"];
const VERTICAL: [&str; 4] = ["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"];
const MAX_NESTING: usize = 32;
const WGS84_RADIUS_M: f64 = 6_378_137.0;

/// `KEYWORD[arguments]`. proj4wkt reads projections; this only finds the parts of a compound system.
#[derive(Clone, Copy)]
pub(super) struct Node<'a>(pub(super) &'a str);

impl<'a> Node<'a> {
    fn keyword(self) -> &'a str {
        self.0.split('[').next().unwrap_or_default().trim()
    }

    pub(super) fn arguments(self) -> impl Iterator<Item = Self> {
        let inside = self.0.split_once('[').and_then(|(_, rest)| rest.trim_end().strip_suffix(']'));
        inside.filter(|_| !self.0.starts_with('"')).into_iter().flat_map(nodes_in)
    }

    pub(super) fn text(self, index: usize) -> Option<&'a str> {
        self.arguments().nth(index).map(|argument| argument.0.trim_matches('"'))
    }

    pub(super) fn is(self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(self.keyword()))
    }

    /// The first node with one of these keywords: this one, or any inside it.
    pub(super) fn find(self, keywords: &[&str]) -> Option<Self> {
        if self.is(keywords) { Some(self) } else { self.arguments().find_map(|child| child.find(keywords)) }
    }

    pub(super) fn epsg(self) -> Option<u32> {
        let id = self.arguments().find(|child| child.is(&["AUTHORITY", "ID"]))?;
        id.text(0).filter(|authority| authority.eq_ignore_ascii_case("EPSG")).and(id.text(1)?.parse().ok())
    }

    fn is_upward_axis(self) -> bool {
        self.is(&["AXIS"]) && self.text(1).is_some_and(|direction| direction.eq_ignore_ascii_case("up"))
    }

    /// Some writers name the foot and then give a factor of 1.
    pub(super) fn metres(self) -> Option<f64> {
        let name = self.text(0)?.to_ascii_lowercase();
        let factor = self.text(1)?.parse().ok().filter(|factor: &f64| factor.is_normal() && *factor > 0.0)?;
        Some(match (name.contains("foot") || name.contains("feet")) && factor == 1.0 {
            true if name.contains("us") => US_FOOT_M,
            true => FOOT_M,
            false => factor,
        })
    }
}

impl Crs {
    pub(crate) fn from_wkt(text: &str) -> Result<Self, CrsError> {
        let text = text.trim_matches(|c: char| c == '\0' || c.is_whitespace());
        let horizontal = part(text, &HORIZONTAL).ok_or_else(|| unusable("WKT", "it names no place on Earth"))?;
        let name = horizontal.text(0).unwrap_or("unnamed");
        // GDAL spells out what version 1 cannot say, such as that web maps project onto a sphere.
        let spelt_out = horizontal.find(&["EXTENSION"]).filter(|node| node.text(0) == Some("PROJ4"));
        let proj = match spelt_out.and_then(|node| node.text(1)).filter(|proj| proj.contains("+proj=merc")) {
            Some(proj) => Ok(proj.to_owned()),
            None => crate::guarded(|| proj4wkt::wkt_to_projstring(horizontal.0))
                .and_then(|proj| with_datum_shift(proj, horizontal)),
        };
        let described = proj.map_err(|cause| unusable(name, cause)).and_then(|proj| Self::from_proj(name, &proj, text));
        // The code brings the shift to WGS84, which the text often lacks. But a text whose unit differs overrides it.
        let mut crs = match (horizontal.epsg().and_then(|code| Self::from_epsg(code).ok()), described) {
            (Some(coded), Ok(described)) if (coded.metres_per_z_unit - described.metres_per_z_unit).abs() > 1e-9 => {
                described
            }
            (Some(coded), _) => Self { wkt: text.to_owned(), ..coded },
            (None, described) => described?,
        };
        read_heights(&mut crs, text);
        Ok(crs)
    }
}

/// ESRI's text and version 2 only name a datum. Without its shift to WGS84, an old one is off by hundreds of metres.
fn with_datum_shift(proj: String, horizontal: Node<'_>) -> Result<String, String> {
    let base = horizontal.find(&["GEOGCS", "BASEGEOGCRS", "BASEGEODCRS", "GEOGCRS"]);
    let Some(base) = base.filter(|_| horizontal.find(&["TOWGS84"]).is_none()) else { return Ok(proj) };
    let datum = base.find(&["DATUM"]).and_then(|datum| datum.text(0));
    let radius_m = base.find(&["SPHEROID", "ELLIPSOID"]).and_then(|shape| shape.text(1)?.parse::<f64>().ok());
    let Some(known) = registry::geographic(base.epsg(), [datum, base.text(0)]) else {
        // Datums on the ellipsoid of WGS84 all lie within a metre or two of it.
        let is_modern = radius_m.is_some_and(|metres| (metres - WGS84_RADIUS_M).abs() < 3.0);
        return if is_modern { Ok(proj) } else { Err(format!("its datum {} is unknown", datum.unwrap_or_default())) };
    };
    let is_shift = |term: &&str| term.starts_with("+towgs84=") || term.starts_with("+datum=");
    let shift = known.proj4.split_whitespace().filter(is_shift);
    Ok(Vec::from_iter(proj.split_whitespace().filter(|term| !is_shift(term)).chain(shift)).join(" "))
}

/// The nodes of a list that commas separate.
fn nodes_in(list: &str) -> impl Iterator<Item = Node<'_>> {
    let (mut depth, mut quoted) = (0i32, false);
    let separates = move |c| {
        quoted ^= c == '"';
        depth += if quoted { 0 } else { i32::from(c == '[') - i32::from(c == ']') };
        c == ',' && depth == 0 && !quoted
    };
    list.split(separates).map(|node| Node(node.trim()))
}

/// ESRI's text has the vertical part after the horizontal one, with nothing around the two.
fn part<'a>(text: &'a str, keywords: &[&str]) -> Option<Node<'a>> {
    (crate::text::nesting(text) <= MAX_NESTING).then(|| nodes_in(text).find_map(|node| node.find(keywords)))?
}

/// What a text says of heights.
pub(super) struct Heights<'a> {
    pub(super) name: Option<&'a str>,
    /// The length of their unit.
    pub(super) metres: Option<f64>,
    pub(super) on_ellipsoid: bool,
}

/// From a vertical part, or else from the third axis of a system in three dimensions.
pub(super) fn heights(text: &str) -> Option<Heights<'_>> {
    let unit = |node: Node<'_>| node.find(&["UNIT", "LENGTHUNIT"]).and_then(Node::metres);
    if let Some(vertical) = part(text, &VERTICAL) {
        // 2002 is the number of that kind of datum. ESRI names the ellipsoid instead.
        let on_ellipsoid = vertical.find(&["VERT_DATUM"]).is_some_and(|datum| datum.text(1) == Some("2002"))
            || vertical.find(&["SPHEROID"]).is_some();
        return Some(Heights { name: vertical.text(0), metres: unit(vertical), on_ellipsoid });
    }
    let axis = part(text, &HORIZONTAL)?.arguments().find(|child| child.is_upward_axis())?;
    Some(Heights { name: None, metres: unit(axis), on_ellipsoid: true })
}

/// Takes the unit and datum of heights from `text`, if it gives them.
pub(super) fn read_heights(crs: &mut Crs, text: &str) {
    if let Some(heights) = heights(text) {
        crs.height_datum = heights.name.map(str::to_owned);
        crs.metres_per_z_unit = heights.metres.unwrap_or(crs.metres_per_z_unit);
    }
}

/// The horizontal part, in two dimensions.
pub(super) fn without_heights(text: &str) -> String {
    let Some(horizontal) = part(text, &HORIZONTAL) else { return text.to_owned() };
    // The code of a system in three dimensions would bring the third back.
    let has_third_axis = horizontal.arguments().any(Node::is_upward_axis);
    let is_dropped = |child: &Node<'_>| {
        child.is_upward_axis() || child.is(&VERTICAL) || has_third_axis && child.is(&["ID", "AUTHORITY"])
    };
    let flattened = |child: Node<'_>| match child.text(0).filter(|_| child.is(&["CS"])) {
        Some(kind) => format!("CS[{kind},2]"),
        None => child.0.to_owned(),
    };
    let kept = Vec::from_iter(horizontal.arguments().filter(|child| !is_dropped(child)).map(flattened));
    format!("{}[{}]", horizontal.keyword(), kept.join(","))
}
