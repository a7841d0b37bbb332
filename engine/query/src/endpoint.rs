//! The [SPARQL 1.1 Protocol](https://www.w3.org/TR/sparql11-protocol/) at `/sparql`.

use std::{
    net::{IpAddr, SocketAddr},
    sync::Arc,
};

use axum::{
    Router,
    extract::{Request, State},
    http::{HeaderMap, Method, StatusCode, Uri, header},
    response::{IntoResponse, Response},
    routing::get,
};
use base64::Engine;
use muster_base::{Error, Result, blocking};
use muster_knowledge::sparql::{Answer, AnswerFormat, Asker};
use muster_proto::{BlobHash, wire::MAX_MESSAGE_BYTES};
use oxrdf::NamedNode;
use spargebra::algebra::QueryDataset;
use tokio::net::TcpListener;

use crate::{Ask, Queries};

/// An update's default graph, unless the request has a `doc` parameter.
const DEFAULT_DOCUMENT: &str = "default";
/// In order of preference.
const TABLE_TYPES: [(&str, AnswerFormat); 6] = [
    ("application/sparql-results+json", AnswerFormat::Json),
    ("application/sparql-results+xml", AnswerFormat::Xml),
    ("text/csv", AnswerFormat::Csv),
    ("text/tab-separated-values", AnswerFormat::Tsv),
    ("application/json", AnswerFormat::Json),
    ("application/xml", AnswerFormat::Xml),
];
const GRAPH_TYPES: [(&str, AnswerFormat); 4] = [
    ("text/turtle", AnswerFormat::Turtle),
    ("application/n-triples", AnswerFormat::NTriples),
    ("application/rdf+xml", AnswerFormat::RdfXml),
    ("application/ld+json", AnswerFormat::JsonLd),
];

struct Server {
    queries: Queries,
    token: String,
    /// As it was given on the command line.
    host: String,
}

type Refusal = (StatusCode, String);

fn bad(why: impl ToString) -> Refusal {
    (StatusCode::BAD_REQUEST, why.to_string())
}

fn failed(error: Error) -> Refusal {
    let status = if matches!(error.inner(), Error::Syntax { .. } | Error::Refused(_)) {
        StatusCode::BAD_REQUEST
    } else {
        StatusCode::INTERNAL_SERVER_ERROR
    };
    (status, error.to_string())
}

/// A port that has been taken for the protocol.
pub struct Endpoint {
    listener: TcpListener,
    host: String,
}

impl Endpoint {
    /// `address` is `HOST:PORT`. With `open`, it may be beyond loopback.
    pub async fn bind(address: &str, open: bool) -> Result<Self> {
        let resolved = muster_net::resolve(address, open)?;
        let failed = |cause| Error::Network(format!("cannot serve SPARQL on {resolved}: {cause}"));
        let host = address.rsplit_once(':').map_or(address, |(host, _)| host).to_owned();
        Ok(Self { listener: TcpListener::bind(resolved).await.map_err(failed)?, host })
    }

    pub fn address(&self) -> Option<SocketAddr> {
        self.listener.local_addr().ok()
    }

    /// Answers requests for as long as it is awaited. Those that show `token` count as the owner's.
    pub async fn serve(self, queries: Queries, token: String) {
        let server = Arc::new(Server { queries, token, host: self.host });
        let router = Router::new().route("/sparql", get(handle).post(handle)).with_state(server);
        let listener = axum::serve::ListenerExt::tap_io(self.listener, |stream| drop(stream.set_nodelay(true)));
        axum::serve(listener, router).await.ok();
    }
}

async fn handle(State(server): State<Arc<Server>>, request: Request) -> Response {
    match server.answer(request).await {
        Ok(response) => response,
        Err(refusal @ (StatusCode::UNAUTHORIZED, _)) => {
            ([(header::WWW_AUTHENTICATE, "Bearer")], refusal).into_response()
        }
        Err(refusal) => refusal.into_response(),
    }
}

/// The offered type that an Accept header likes best.
fn negotiate(accept: &str, offered: &[(&'static str, AnswerFormat)]) -> Option<(&'static str, AnswerFormat)> {
    let liking = |media: &str| {
        let ranges = accept.split(',').filter_map(|range| {
            let mut parts = range.split(';').map(str::trim);
            let (name, quality) = (
                parts.next()?.to_ascii_lowercase(),
                parts.find_map(|part| part.strip_prefix("q=")?.parse::<f32>().ok()),
            );
            let fits = [
                name == "*/*" || name.is_empty(),
                name.strip_suffix('*').is_some_and(|kind| media.starts_with(kind)),
                name == media,
            ];
            Some((fits.iter().rposition(|fits| *fits)?, (1000.0 * quality.unwrap_or(1.0)) as u32))
        });
        // The most exact range decides.
        ranges.max().map(|(exactness, quality)| (quality, exactness)).filter(|(quality, _)| *quality > 0)
    };
    offered
        .iter()
        .rev()
        .filter_map(|offer| Some((liking(offer.0)?, *offer)))
        .max_by_key(|(liking, _)| *liking)
        .map(|(_, offer)| offer)
}

impl Server {
    /// A web page can reach loopback, but it sends an Origin, and after DNS rebinding a Host that is not ours.
    fn admit(&self, headers: &HeaderMap) -> Result<Asker, Refusal> {
        let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
        let host = text(header::HOST).and_then(|host| host.parse::<Uri>().ok());
        let ours = |name: &str| {
            ["localhost", &self.host].iter().any(|own| own.eq_ignore_ascii_case(name))
                || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        };
        if !host.as_ref().and_then(Uri::host).is_some_and(ours) || text(header::ORIGIN).is_some() {
            return Err((StatusCode::FORBIDDEN, "web pages, and requests for another host, are not served".into()));
        }
        let Some(credentials) = text(header::AUTHORIZATION) else { return Ok(Asker::Guest) };
        let basic = || {
            String::from_utf8(
                base64::engine::general_purpose::STANDARD.decode(credentials.strip_prefix("Basic ")?).ok()?,
            )
            .ok()
        };
        let token = credentials
            .strip_prefix("Bearer ")
            .map(str::to_owned)
            .or_else(|| Some(basic()?.split_once(':')?.1.to_owned()));
        // Comparing hashes takes the same time however much of the token is right.
        let right = token.is_some_and(|token| BlobHash::of(token.as_bytes()) == BlobHash::of(self.token.as_bytes()));
        right
            .then_some(Asker::Owner)
            .ok_or((StatusCode::UNAUTHORIZED, "that is not the token in the home's file `token`".into()))
    }

    async fn answer(&self, request: Request) -> Result<Response, Refusal> {
        let (head, body) = request.into_parts();
        let (asker, text) = (self.admit(&head.headers)?, |name| {
            head.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
        });
        let fields = |encoded: &[u8]| Vec::from_iter(form_urlencoded::parse(encoded).into_owned());
        let mut parameters = fields(head.uri.query().unwrap_or_default().as_bytes());
        if head.method == Method::POST {
            let body = axum::body::to_bytes(body, MAX_MESSAGE_BYTES)
                .await
                .map_err(|error| (StatusCode::PAYLOAD_TOO_LARGE, error.to_string()))?;
            match text(header::CONTENT_TYPE).split(';').next().unwrap_or_default().trim().to_ascii_lowercase().as_str()
            {
                "application/x-www-form-urlencoded" => parameters.extend(fields(&body)),
                direct @ ("application/sparql-query" | "application/sparql-update") => {
                    let name = direct.rsplit('-').next().unwrap_or_default().to_owned();
                    parameters.push((name, String::from_utf8(body.into()).map_err(|_| bad("the body must be UTF-8"))?));
                }
                _ => {
                    return Err((
                        StatusCode::UNSUPPORTED_MEDIA_TYPE,
                        "post a form, application/sparql-query or application/sparql-update".into(),
                    ));
                }
            }
        }
        let all =
            |name| Vec::from_iter(parameters.iter().filter(|(key, _)| key == name).map(|(_, value)| value.as_str()));
        let dataset = |names: [&'static str; 2]| {
            let [default, named] =
                names.map(|name| all(name).into_iter().map(NamedNode::new).collect::<Result<Vec<_>, _>>().map_err(bad));
            let (default, named) = (default?, named?);
            Ok::<_, Refusal>((default.len() + named.len() > 0).then_some(QueryDataset { default, named: Some(named) }))
        };
        match (all("query").as_slice(), all("update").as_slice()) {
            ([sparql], []) => {
                let (ask, dataset) = (Ask::default(), dataset(["default-graph-uri", "named-graph-uri"])?);
                let answer = self.queries.query_here(sparql, asker, &ask, dataset).await.map_err(failed)?.answer;
                let offered = if matches!(answer, Answer::Triples(_)) { &GRAPH_TYPES[..] } else { &TABLE_TYPES };
                let unacceptable = || {
                    (
                        StatusCode::NOT_ACCEPTABLE,
                        format!("accept one of {}", Vec::from_iter(offered.iter().map(|offer| offer.0)).join(", ")),
                    )
                };
                let (media, format) = negotiate(text(header::ACCEPT), offered).ok_or_else(unacceptable)?;
                let media = if media.starts_with("text/") { format!("{media}; charset=utf-8") } else { media.into() };
                let body = blocking(move || answer.into_text(format)).await.map_err(failed)?;
                Ok(([(header::CONTENT_TYPE, media), (header::VARY, "Accept".into())], body).into_response())
            }
            ([], [_]) if head.method != Method::POST => {
                Err((StatusCode::METHOD_NOT_ALLOWED, "an update must be posted".into()))
            }
            ([], [_]) if asker == Asker::Guest => {
                Err((StatusCode::UNAUTHORIZED, "an update needs the token in the home's file `token`".into()))
            }
            ([], [sparql]) => {
                let (doc, using) = (
                    all("doc").pop().unwrap_or(DEFAULT_DOCUMENT),
                    dataset(["using-graph-uri", "using-named-graph-uri"])?,
                );
                self.queries.update(doc, sparql, using).await.map_err(failed)?;
                Ok(StatusCode::NO_CONTENT.into_response())
            }
            _ => Err(bad("give exactly one query or update")),
        }
    }
}
