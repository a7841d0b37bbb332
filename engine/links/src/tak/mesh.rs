//! The protocol buffers in which TAK's devices speak to each other once they have found that all can.

use muster_base::clock;
use muster_spatial::text::xml_escaped;
use prost::Message;

/// With the protocol's version in the middle.
pub(super) const HEADER: [u8; 3] = [0xbf, 1, 0xbf];

#[derive(Message)]
struct TakMessage {
    #[prost(message, optional, tag = "2")]
    event: Option<Event>,
}

#[derive(Message)]
struct Event {
    #[prost(string, tag = "1")]
    kind: String,
    #[prost(string, tag = "5")]
    uid: String,
    #[prost(uint64, tag = "6")]
    unix_ms: u64,
    #[prost(string, tag = "9")]
    how: String,
    #[prost(double, tag = "10")]
    lat: f64,
    #[prost(double, tag = "11")]
    lon: f64,
    #[prost(message, optional, tag = "15")]
    detail: Option<Detail>,
}

#[derive(Message)]
struct Detail {
    /// Whatever has no field of its own.
    #[prost(string, tag = "1")]
    xml: String,
    #[prost(message, optional, tag = "2")]
    contact: Option<Contact>,
    #[prost(bytes = "vec", optional, tag = "3")]
    group: Option<Vec<u8>>,
}

#[derive(Message)]
struct Contact {
    #[prost(string, tag = "2")]
    callsign: String,
}

/// The same event as XML, as far as Muster reads it. `Ok(None)` for a message that only says which versions its sender speaks.
pub(super) fn as_xml(bytes: &[u8]) -> Result<Option<String>, String> {
    let Some(event) = TakMessage::decode(bytes).map_err(|error| error.to_string())?.event else { return Ok(None) };
    let Detail { xml, contact, group } = event.detail.unwrap_or_default();
    let time = i64::try_from(event.unix_ms).ok().and_then(clock::rfc3339).unwrap_or_default();
    let contact =
        contact.map(|it| format!(r#"<contact callsign="{}"/>"#, xml_escaped(&it.callsign))).unwrap_or_default();
    let group = if group.is_some() { "<__group/>" } else { "" };
    let [uid, kind, how] = [event.uid, event.kind, event.how].map(|text| xml_escaped(&text));
    let point = format!(r#"<point lat="{}" lon="{}"/>"#, event.lat, event.lon);
    let detail = format!("<detail>{contact}{group}{xml}</detail>");
    Ok(Some(format!(r#"<event uid="{uid}" type="{kind}" how="{how}" time="{time}">{point}{detail}</event>"#)))
}
