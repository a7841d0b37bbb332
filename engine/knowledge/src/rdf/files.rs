//! RDF files: Turtle, N-Triples, RDF/XML and JSON-LD.

use std::{collections::HashMap, io::Write, path::Path};

use muster_base::{Error, Result};
use muster_proto::{BlobHash, DocName, history::Triple};
use oxrdf::Term;
use oxrdfio::{RdfFormat, RdfParser, RdfSerializer};

use super::{triple, vocab};
use crate::sparql::syntax;

const MAX_FILE_BYTES: u64 = 1 << 30;
/// The JSON-LD parser recurses.
const MAX_JSON_NESTING: usize = 100;

pub(crate) fn format_of(path: &Path) -> Result<RdfFormat> {
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("ttl" | "turtle") => Ok(RdfFormat::Turtle),
        Some("nt") => Ok(RdfFormat::NTriples),
        Some("rdf" | "xml" | "owl") => Ok(RdfFormat::RdfXml),
        Some("jsonld" | "json") => Ok(RdfFormat::JsonLd { profile: Default::default() }),
        _ => Err(Error::file(path, "the name must end in .ttl, .nt, .rdf or .jsonld, to say what format it is")),
    }
}

/// Reads a file's triples. Blank nodes get IRIs that follow from the file's text, so reading it twice adds nothing.
pub(crate) fn read(path: &Path, doc: &DocName) -> Result<Vec<Triple>> {
    let bytes = muster_spatial::text::read_file(path, MAX_FILE_BYTES).map_err(|cause| Error::file(path, cause))?;
    let format = format_of(path)?;
    let text = if format == RdfFormat::RdfXml { xml_text(&bytes) } else { muster_spatial::text::decode(&bytes) };
    let text = text.map_err(|cause| Error::file(path, cause))?;
    if text.trim().is_empty() {
        return Err(Error::file(path, "the file is empty"));
    }
    match format {
        RdfFormat::JsonLd { .. } if syntax::nesting(&text, |_| true) > MAX_JSON_NESTING => {
            return Err(Error::file(path, format_args!("it nests more than {MAX_JSON_NESTING} deep")));
        }
        RdfFormat::RdfXml if entity_bytes(&text) > MAX_FILE_BYTES => {
            return Err(Error::file(path, "its entities spell out more than the limit of 1 GiB"));
        }
        _ => {}
    }
    let scope = BlobHash::of([doc.as_str(), &text].join("\n").as_bytes());
    let mut blank_nodes = HashMap::new();
    let mut named = |term| match term {
        Term::BlankNode(blank) => {
            let next = blank_nodes.len();
            blank_nodes.entry(blank).or_insert_with(|| vocab::skolem(&scope.0[..12], next)).clone().into()
        }
        term => term,
    };
    // Relative IRIs stand under the document, and never give away a path on this computer.
    let base = vocab::graph(doc).as_str().replacen('#', "/", 1) + "/";
    let parser = RdfParser::from_format(format).with_base_iri(base).map_err(Error::refused)?;
    let mut spelt_out = 0;
    let quads = parser.for_slice(text.as_bytes()).map(|quad| {
        let quad =
            quad.map_err(|cause| Error::file(path, format_args!("it is not valid {}: {cause}", format.name())))?;
        let triple = triple(&named(quad.subject.into()), &quad.predicate, &named(quad.object));
        // Prefixes let a small file spell out a great deal.
        spelt_out += triple.as_str().len();
        if spelt_out as u64 > MAX_FILE_BYTES {
            return Err(Error::file(path, "its triples are past the limit of 1 GiB; import it in parts"));
        }
        Ok(triple)
    });
    quads.collect()
}

/// At least as many bytes as the XML's entities stand for. One may be made of ten others, and each of those of ten more.
fn entity_bytes(xml: &str) -> u64 {
    let mut sizes = HashMap::<&str, u64>::new();
    let referred = |sizes: &HashMap<&str, u64>, text: &str| {
        let names = text.split('&').skip(1).filter_map(|rest| Some(rest.split_once(';')?.0));
        names.filter_map(|name| sizes.get(name)).fold(0, |sum, size| size.saturating_add(sum))
    };
    let mut declared = 0u64;
    for declaration in xml.split("<!ENTITY").skip(1) {
        let declaration = declaration.trim_start();
        let named = declaration.strip_prefix('%').unwrap_or(declaration).trim_start();
        let Some((name, rest)) = named.split_once(|c: char| c.is_ascii_whitespace()) else { continue };
        let value = rest.split('"').nth(1).unwrap_or_default();
        let size = referred(&sizes, value).saturating_add(value.len() as u64);
        declared = declared.saturating_add(size);
        sizes.entry(name).and_modify(|known| *known = size.max(*known)).or_insert(size);
    }
    referred(&sizes, xml).saturating_add(declared)
}

/// Decodes XML as its declaration says, then blanks the declaration, since the parser accepts only UTF-8.
fn xml_text(bytes: &[u8]) -> Result<String, muster_spatial::text::EncodingError> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(100)]);
    let label = head
        .strip_prefix("<?xml")
        .and_then(|rest| rest.split("?>").next()?.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let legacy = label.and_then(|label| encoding_rs::Encoding::for_label(label.as_bytes()));
    let text = match legacy.filter(|encoding| encoding.output_encoding() != encoding_rs::UTF_8) {
        Some(encoding) => encoding.decode(bytes).0.into_owned(),
        None => muster_spatial::text::decode(bytes)?,
    };
    Ok(match text.trim_start().strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>")) {
        Some((_, body)) => body.to_owned(),
        None => text,
    })
}

pub(crate) fn write<W: Write>(
    triples: impl Iterator<Item = oxrdf::Triple>,
    format: RdfFormat,
    to: W,
) -> std::io::Result<W> {
    let triples: Vec<_> = triples.collect();
    let mut serializer = RdfSerializer::from_format(format);
    for (prefix, iri) in vocab::PREFIXES {
        let used = |triple: &oxrdf::Triple| triple.predicate.as_str().starts_with(iri);
        if triples.iter().any(used) {
            serializer = serializer.with_prefix(prefix, iri).map_err(std::io::Error::other)?;
        }
    }
    let mut writer = serializer.for_writer(to);
    triples.iter().try_for_each(|triple| writer.serialize_triple(triple))?;
    writer.finish()
}
