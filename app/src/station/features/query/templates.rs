//! The kinds of data on offer, and the examples: query templates in `assets/queries`.
//!
//! A template's first line is a comment with its title. `{{region}}` stands for the drawn region, and
//! `{{datasets TYPE}}` for the whole query that finds datasets of a type.

use jiff::Timestamp;
use muster_agent::{DatasetKind, dataset_query};
use muster_spatial::Region;

pub(super) const KINDS: &[&str] = include!(concat!(env!("OUT_DIR"), "/kinds.rs"));
pub(super) const EXAMPLES: &[&str] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));
const EVERYWHERE: &str = "POLYGON((-180 -90,180 -90,180 90,-180 90,-180 -90))";

pub(super) fn title(template: &str) -> &str {
    template.lines().next().unwrap_or_default().trim_start_matches(['#', ' '])
}

/// The kind of dataset that it finds, if that is all it does.
pub(super) fn dataset_kind(template: &str) -> Option<DatasetKind> {
    let body = template.split_once('\n')?.1.trim();
    DatasetKind::ALL.iter().copied().find(|kind| body == format!("{{{{datasets {}}}}}", kind.as_str()))
}

/// `since` applies to a query that finds datasets. With no region, a filter that names it is left out, and anything else gets the whole Earth.
pub(super) fn filled(template: &str, region: Option<&Region>, since: Option<Timestamp>) -> String {
    let needed =
        |line: &&str| region.is_some() || !(line.trim_start().starts_with("FILTER") && line.contains("{{region}}"));
    let wkt = region.map_or(EVERYWHERE.into(), Region::wkt);
    let text = String::from_iter(template.split_inclusive('\n').skip(1).filter(needed));
    let text = text.replace("{{region}}", &format!("\"{wkt}\"^^geo:wktLiteral"));
    dataset_kind(template).map_or(text, |kind| dataset_query(region, Some(kind), since))
}
