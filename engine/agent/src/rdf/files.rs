//! RDF files: Turtle, N-Triples, RDF/XML and JSON-LD.

use std::{collections::HashMap, io::Write, path::Path};

use muster_proto::{BlobHash, DocName, history::Triple};
use oxigraph::{
    io::{RdfFormat, RdfParser, RdfSerializer},
    model::Term,
};

use super::{triple, vocab};
use crate::{Error, Result};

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
    let bytes = std::fs::read(path).map_err(|cause| Error::file(path, cause))?;
    let format = format_of(path)?;
    let text = if format == RdfFormat::RdfXml { xml_text(&bytes) } else { muster_spatial::text::decode(&bytes) };
    let text = text.map_err(|cause| Error::file(path, cause))?;
    if text.trim().is_empty() {
        return Err(Error::file(path, "the file is empty"));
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
    let quads = parser.for_slice(text.as_bytes()).map(|quad| {
        let quad =
            quad.map_err(|cause| Error::file(path, format_args!("it is not valid {}: {cause}", format.name())))?;
        Ok(triple(&named(quad.subject.into()), &quad.predicate, &named(quad.object)))
    });
    quads.collect()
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
    triples: impl Iterator<Item = oxigraph::model::Triple>,
    format: RdfFormat,
    to: W,
) -> std::io::Result<W> {
    let triples: Vec<_> = triples.collect();
    let mut serializer = RdfSerializer::from_format(format);
    for (prefix, iri) in vocab::PREFIXES {
        let used = |triple: &oxigraph::model::Triple| triple.predicate.as_str().starts_with(iri);
        if triples.iter().any(used) {
            serializer = serializer.with_prefix(prefix, iri).map_err(std::io::Error::other)?;
        }
    }
    let mut writer = serializer.for_writer(to);
    triples.iter().try_for_each(|triple| writer.serialize_triple(triple))?;
    writer.finish()
}
