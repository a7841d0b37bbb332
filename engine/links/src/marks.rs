//! Files of markers and named regions, as CalTopo, TAK and GPS units exchange them.

use std::{
    collections::HashMap,
    io::{Cursor, Write},
    path::Path,
};

use muster_base::{Error, Result, blocking, random};
use muster_knowledge::{Annotation, Knowledge, Mark, MarkerKind};
use muster_proto::BlobHash;
use muster_spatial::{
    Region, draft,
    named::{self, Labels, NamedShapes, Shape},
    text::{counted, listed, xml_escaped},
};
use serde::{Deserialize, Serialize};
use zip::{ZipWriter, write::SimpleFileOptions};

use crate::tak::{
    incoming::{Event, Said},
    outgoing::CotEvent,
    uid_of,
};

/// Every member holds them all, and draws them.
const MOST_MARKS: usize = 10_000;
const REGION: &str = "region";

/// A mark as the command line lists it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ListedMark {
    pub id: String,
    pub name: String,
    /// `victim`, `hazard`, `note` or `region`.
    pub kind: String,
    pub wkt: String,
    pub note: String,
}

impl From<&Annotation> for ListedMark {
    fn from(annotation: &Annotation) -> Self {
        let (Labels { id, name, note, kind }, shape) = feature(annotation);
        Self { id, name, kind, wkt: wkt(&shape), note }
    }
}

fn wkt(shape: &Shape) -> String {
    match shape {
        Shape::Place(place) => format!("POINT({} {})", place.lon, place.lat),
        Shape::Area(region) => region.wkt(),
    }
}

fn feature(Annotation { id, name, note, mark, .. }: &Annotation) -> (Labels, Shape) {
    let (kind, shape) = match mark {
        Mark::Marker(kind, place) => (kind.as_str().to_lowercase(), Shape::Place(*place)),
        Mark::Region(region) => (REGION.into(), Shape::Area(region.clone())),
        _ => (REGION.into(), Shape::Area(Default::default())),
    };
    (Labels { id: id.clone(), name: name.clone(), note: note.clone(), kind }, shape)
}

fn read_event(element: roxmltree::Node<'_, '_>, found: &mut NamedShapes) {
    let event = match Event::read(element) {
        Ok(event) => event,
        Err(why) => return found.refuse(element.attribute("uid").unwrap_or_default(), why),
    };
    let (mut labels, shape) = match &event.said {
        Said::Mark(annotation) => feature(annotation),
        Said::Other(kind) => return found.leave_out(kind),
        Said::Position(..) => return found.leave_out("position"),
        Said::Removal(_) | Said::Pong => return found.leave_out("other event"),
    };
    labels.id = event.own_id().map_or(labels.id, str::to_owned);
    // Muster writes an event for each polygon of a region.
    match (found.all.iter_mut().rfind(|(other, _)| event.own_id() == Some(&other.id)), shape) {
        (Some((_, Shape::Area(first))), Shape::Area(more)) => *first = Region::union([&**first, &*more]).into(),
        (_, shape) => found.all.push((labels, shape)),
    }
}

/// What a file holds, before the team has it.
pub struct MarkFile {
    features: Vec<(Labels, Shape)>,
    warnings: Vec<String>,
    stem: String,
    /// Whether it is TAK's.
    has_events: bool,
}

/// What came of importing a file, or of exporting one.
#[derive(Default)]
pub struct Exchanged {
    pub marks: Vec<Annotation>,
    /// Of an import, how many were new, and how many were there otherwise.
    pub added: usize,
    pub changed: usize,
    /// Each names the file.
    pub warnings: Vec<String>,
}

fn is_same_shape(a: &Mark, b: &Mark) -> bool {
    match (a, b) {
        (Mark::Marker(_, a), Mark::Marker(_, b)) => a.distance_m(*b) < 0.05,
        (Mark::Region(a), Mark::Region(b)) => {
            // Formats round corners, so the two may differ by a sliver.
            let is_alike = || (a.area_m2() - b.area_m2()).abs() < 1e-3 * a.area_m2();
            a == b || is_alike() && [(a, b), (b, a)].iter().all(|(a, b)| a.minus(b).area_m2() < 1e-4 * a.area_m2())
        }
        _ => false,
    }
}

/// Only these name the same thing in any file. KML's and GeoJSON's own may be no more than a count.
fn is_lasting(id: &str) -> bool {
    let is_uuid = id.len() == 36 && id.chars().all(|c| c.is_ascii_hexdigit() || c == '-');
    is_uuid || uid_of(id).is_some() && id.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
}

impl MarkFile {
    pub const EXTENSIONS: &[&str] = named::EXTENSIONS;

    /// It may block.
    pub fn read(path: &Path) -> Result<Self> {
        let found = NamedShapes::read(path, read_event).map_err(|cause| Error::file(path, cause))?;
        let warnings = found.warnings();
        if found.all.is_empty() {
            let why = Vec::from_iter(["it holds no marker or area".to_owned()].into_iter().chain(warnings));
            return Err(Error::file(path, why.join("; ")));
        }
        if found.all.len() > MOST_MARKS {
            return Err(Error::file(path, format_args!("it holds more than {MOST_MARKS} markers and areas")));
        }
        let warnings = warnings.into_iter().map(|warning| format!("{}: {warning}", path.display())).collect();
        let stem = path.file_stem().unwrap_or_default().display().to_string();
        let has_events = found.all.iter().any(|(labels, _)| uid_of(&labels.id).is_some());
        Ok(Self { features: found.all, warnings, stem, has_events })
    }

    /// Whether it is a command post's map, rather than one area in several pieces, or a town's buildings.
    pub fn is_of_sectors(&self) -> bool {
        const MOST_SECTORS: usize = 500;
        let (all, named) = (self.features.len(), self.features.iter().filter(|(it, _)| !it.name.is_empty()).count());
        let areas = self.features.iter().filter(|(_, shape)| matches!(shape, Shape::Area(_))).count();
        areas == 0 || self.has_events || all > 1 && areas <= MOST_SECTORS && 2 * named > all
    }

    /// A mark that the team has already, by its id or by its name and shape, is changed and not added again.
    pub async fn import(self, knowledge: &Knowledge) -> Result<Exchanged> {
        let known = knowledge.annotations(None).await?;
        let (exchanged, news) = blocking(move || Ok(self.compare(known))).await?;
        knowledge.annotate_all(&news).await?;
        Ok(exchanged)
    }

    fn compare(self, known: Vec<Annotation>) -> (Exchanged, Vec<Annotation>) {
        let mut unmatched = HashMap::<_, _>::from_iter(known.into_iter().map(|mark| (mark.id.clone(), mark)));
        let (mut exchanged, mut news, mut cut) = (Exchanged::default(), Vec::new(), Vec::new());
        for ((labels, shape), number) in self.features.into_iter().zip(1..) {
            let stated = MarkerKind::ALL.iter().find(|kind| kind.as_str().eq_ignore_ascii_case(&labels.kind));
            let name = if labels.name.is_empty() { format!("{} {number}", self.stem) } else { labels.name };
            // Two members who import the same file out of contact get the same ids.
            let made_id = format!("{:.32}", BlobHash::of(format!("{name}\n{}", wkt(&shape)).as_bytes()));
            let mut mark = Annotation::new(
                name,
                match shape {
                    Shape::Place(place) => Mark::Marker(stated.copied().unwrap_or(MarkerKind::Note), place),
                    Shape::Area(region) => Mark::Region(region),
                },
            );
            mark.note = labels.note;
            cut.extend(mark.shorten().then(|| mark.name.clone()));
            let is_free = |id: &String| exchanged.marks.iter().all(|earlier| earlier.id != *id);
            let twin = unmatched.values().find(|old| old.name == mark.name && is_same_shape(&old.mark, &mark.mark));
            let own = Some(labels.id).filter(|id| is_lasting(id));
            let ids = [
                own.clone().filter(|id| unmatched.contains_key(id)),
                twin.map(|old| old.id.clone()),
                own,
                Some(made_id),
            ];
            mark.id = ids.into_iter().flatten().find(is_free).unwrap_or_else(random::fresh_uuid);
            match unmatched.remove(&mark.id) {
                Some(old) => {
                    // Most files cannot say what kind a marker is.
                    if let (Mark::Marker(kind @ MarkerKind::Note, _), Mark::Marker(before, _)) =
                        (&mut mark.mark, &old.mark)
                    {
                        *kind = *before;
                    }
                    if mark.note.is_empty() {
                        mark.note.clone_from(&old.note);
                    }
                    if feature(&old).0 == feature(&mark).0 && is_same_shape(&old.mark, &mark.mark) {
                        exchanged.marks.push(old);
                        continue;
                    }
                    exchanged.changed += 1;
                }
                None => exchanged.added += 1,
            }
            news.push(mark.clone());
            exchanged.marks.push(mark);
        }
        exchanged.warnings = self.warnings;
        exchanged.warnings.extend((!cut.is_empty()).then(|| format!("a name or a note is cut short: {}", listed(cut))));
        (exchanged, news)
    }
}

fn data_package(name: &str, marks: &[Annotation]) -> std::io::Result<Vec<u8>> {
    let (mut zip, mut contents) = (ZipWriter::new(Cursor::new(Vec::new())), String::new());
    let parameter = |name: &str, value: &str| format!(r#"<Parameter name="{name}" value="{}"/>"#, xml_escaped(value));
    let events = marks.iter().flat_map(|mark| CotEvent::of_mark(mark).into_iter().map(move |event| (mark, event)));
    for ((mark, event), number) in events.zip(1..) {
        // A uid may be anything, so it does not name the file.
        let entry = format!("{number:05}/{number:05}.cot");
        let parameters = parameter("uid", &event.uid) + &parameter("name", &mark.name);
        contents += &format!("<Content ignore=\"false\" zipEntry=\"{entry}\">{parameters}</Content>\n");
        zip.start_file(entry, SimpleFileOptions::default())?;
        zip.write_all(event.archived().xml().as_bytes())?;
    }
    let configuration = parameter("uid", &random::fresh_uuid()) + &parameter("name", name);
    zip.start_file("MANIFEST/manifest.xml", SimpleFileOptions::default())?;
    write!(
        zip,
        "<MissionPackageManifest version=\"2\">\n<Configuration>{configuration}</Configuration>\n\
         <Contents>\n{contents}</Contents>\n</MissionPackageManifest>\n"
    )?;
    Ok(zip.finish()?.into_inner())
}

fn kmz(kml: &str) -> std::io::Result<Vec<u8>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("doc.kml", SimpleFileOptions::default())?;
    zip.write_all(kml.as_bytes())?;
    Ok(zip.finish()?.into_inner())
}

/// Writes all of the team's marks. The format goes by the extension, and a failure leaves an older file whole.
pub async fn export(knowledge: &Knowledge, path: &Path) -> Result<Exchanged> {
    let (marks, path) = (knowledge.annotations(None).await?, path.to_owned());
    blocking(move || {
        let features = Vec::from_iter(marks.iter().map(feature));
        let (bytes, has_holes) = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("geojson" | "json") => (Ok(named::to_geojson(&features).into()), true),
            Some("kml") => (Ok(named::to_kml(&features).into()), true),
            Some("kmz") => (kmz(&named::to_kml(&features)), true),
            Some("gpx") => (Ok(named::to_gpx(&features).into()), false),
            Some("zip") => (data_package(&path.file_stem().unwrap_or_default().to_string_lossy(), &marks), false),
            _ => return Err(Error::file(&path, "the name must end in .geojson, .json, .kml, .kmz, .gpx or .zip")),
        };
        bytes.and_then(|bytes| draft::replace(&path, bytes)).map_err(|cause| Error::file(&path, cause))?;
        let is_holed = |mark: &&Annotation| {
            matches!(&mark.mark, Mark::Region(region) if !has_holes && region.polygons().any(|rings| rings.len() > 1))
        };
        let holed = Vec::from_iter(marks.iter().filter(is_holed).map(|mark| &mark.name));
        let warning = (!holed.is_empty()).then(|| {
            let count = counted(holed.len(), "region");
            format!("{}: the format has no holes, so they are filled in {count}: {}", path.display(), listed(holed))
        });
        Ok(Exchanged { warnings: Vec::from_iter(warning), marks, ..Exchanged::default() })
    })
    .await
}
