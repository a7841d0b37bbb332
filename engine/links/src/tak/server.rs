//! The link to a TAK server, by TCP or by TLS with a certificate at both ends.

use std::{
    io,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use muster_base::{Error, Remedy, Result};
use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, pem::PemObject},
};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::TcpStream,
    time::{Instant, sleep, timeout},
};
use tokio_rustls::TlsConnector;

use super::{Feed, Inbox, feed::PERIOD, outgoing::CotEvent};
use crate::Health;

const PATIENCE: Duration = Duration::from_secs(10);
const FIRST_RETRY: Duration = Duration::from_millis(500);
const LONGEST_RETRY: Duration = Duration::from_secs(5);
const PING_PERIODS: u64 = 10;
/// Marks that have not changed are sent again after this many periods, for a server that stores none.
const MARK_PERIODS: u64 = 60;
/// A server that answers pings, and has said nothing for this long, is gone.
const SILENCE: Duration = Duration::from_secs(35);
const MAX_EVENT_BYTES: usize = 2 << 20;
const START: &[u8] = b"<event";
const END: &[u8] = b"</event>";

/// The files are PEM.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Server {
    /// `tcp://HOST:PORT` or `tls://HOST:PORT`.
    pub url: String,
    /// The authority that has signed the server's certificate. No other is trusted.
    pub authority: Option<PathBuf>,
    /// This client's.
    pub certificate: Option<PathBuf>,
    /// Unless it is in the certificate's file.
    pub key: Option<PathBuf>,
    /// The name in the server's certificate, if that is not its host.
    pub name: Option<String>,
}

fn not_pem(path: &Path, what: &str) -> Error {
    Error::file(
        path,
        format_args!("it holds no {what} as PEM; `openssl pkcs12 -legacy -nodes -in FILE.p12` converts one"),
    )
}

fn read(path: &Path) -> Result<Vec<u8>> {
    muster_spatial::text::read_file(path, 1 << 20).map_err(|cause| Error::file(path, cause))
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let all = CertificateDer::pem_slice_iter(&read(path)?).collect::<Result<Vec<_>, _>>();
    all.ok().filter(|all| !all.is_empty()).ok_or_else(|| not_pem(path, "certificate"))
}

impl Server {
    fn tls(&self, host: &str) -> Result<(TlsConnector, ServerName<'static>)> {
        let lacking = || Error::refused(format_args!("{} needs the server's authority", self.url));
        let path = self.authority.as_ref().ok_or_else(|| lacking().with(Remedy::GiveCertificates))?;
        let mut authorities = RootCertStore::empty();
        if authorities.add_parsable_certificates(certificates(path)?).0 == 0 {
            return Err(not_pem(path, "certificate"));
        }
        #[allow(deprecated, reason = "it lacks post-quantum key exchange, but it is the one that zenoh builds")]
        let config = ClientConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
        let config = config.with_safe_default_protocol_versions().map_err(Error::refused)?;
        let config = config.with_root_certificates(authorities);
        let config = match &self.certificate {
            Some(certificate) => {
                let (chain, path) = (certificates(certificate)?, self.key.as_ref().unwrap_or(certificate));
                let key = PrivateKeyDer::from_pem_slice(&read(path)?).map_err(|_| not_pem(path, "unencrypted key"))?;
                let unusable = |why| Error::file(certificate, format_args!("it cannot be used with that key: {why}"));
                config.with_client_auth_cert(chain, key).map_err(unusable)?
            }
            None => config.with_no_client_auth(),
        };
        let name = self.name.as_deref().unwrap_or(host.trim_matches(['[', ']']));
        let name = name.to_owned().try_into().map_err(|_| Error::refused(format_args!("{name} is no host's name")))?;
        Ok((Arc::new(config).into(), name))
    }
}

pub struct ServerLink {
    address: String,
    tls: Option<(TlsConnector, ServerName<'static>)>,
    pub health: Arc<Health>,
}

impl ServerLink {
    /// Only checks what it is given. A server that is not there yet is tried for ever.
    pub fn new(server: &Server) -> Result<Self> {
        let parts = server.url.split_once("://").and_then(|(scheme, address)| {
            let address = address.trim_end_matches('/');
            let (host, port) = address.rsplit_once(':')?;
            (port.parse::<u16>().is_ok() && !host.is_empty()).then_some((scheme, address, host))
        });
        let (address, tls) = match parts {
            Some(("tcp", ..)) if server.authority.is_some() || server.certificate.is_some() => {
                return Err(Error::refused(format_args!(
                    "{} is not encrypted, so it takes no certificate",
                    server.url
                )));
            }
            Some(("tcp", address, _)) => (address, None),
            Some(("tls" | "ssl", address, host)) => (address, Some(server.tls(host)?)),
            _ => return Err(Error::refused(format_args!("{} is not tcp://HOST:PORT or tls://HOST:PORT", server.url))),
        };
        Ok(Self { address: address.into(), tls, health: Health::new(server.url.clone()) })
    }

    pub async fn run(self, mut feed: Feed, inbox: Arc<Inbox>) {
        let mut delay = FIRST_RETRY;
        loop {
            let began = Instant::now();
            let Err(fault) = self.connect(&mut feed, &inbox).await;
            self.health.fail(fault);
            delay = if began.elapsed() > PATIENCE { FIRST_RETRY } else { (2 * delay).min(LONGEST_RETRY) };
            sleep(delay).await;
        }
    }

    async fn connect(&self, feed: &mut Feed, inbox: &Inbox) -> io::Result<std::convert::Infallible> {
        let stream = timeout(PATIENCE, TcpStream::connect(&self.address)).await??;
        stream.set_nodelay(true)?;
        Err(match &self.tls {
            Some((connector, name)) => {
                self.exchange(timeout(PATIENCE, connector.connect(name.clone(), stream)).await??, feed, inbox).await
            }
            None => self.exchange(stream, feed, inbox).await,
        })
    }

    async fn exchange(&self, stream: impl AsyncRead + AsyncWrite, feed: &mut Feed, inbox: &Inbox) -> io::Error {
        let (reader, writer) = tokio::io::split(stream);
        tokio::select! {
            biased;
            Err(error) = self.listen(reader, inbox) => error,
            Err(error) = self.speak(writer, feed) => error,
        }
    }

    async fn speak(&self, mut writer: impl AsyncWrite + Unpin, feed: &mut Feed) -> io::Result<()> {
        let me = feed.knowledge.id();
        for period in 0_u64.. {
            let mut events = Vec::from_iter((period == 0).then(|| CotEvent::greeting(me, feed.knowledge.name()).xml()));
            events.extend((period % PING_PERIODS == 0).then(|| CotEvent::ping(me).xml()));
            events.extend(feed.due(period % MARK_PERIODS == 0).await);
            for event in events {
                timeout(SILENCE, writer.write_all(event.as_bytes())).await??;
            }
            timeout(SILENCE, writer.flush()).await??;
            sleep(PERIOD).await;
            // A server turns a certificate away only after the handshake, so it takes this long to know.
            feed.note_sent();
            self.health.recover();
        }
        Ok(())
    }

    async fn listen(&self, mut reader: impl AsyncRead + Unpin, inbox: &Inbox) -> io::Result<()> {
        let (mut waiting, mut answers_pings) = (Vec::<u8>::new(), false);
        loop {
            let mut searched = waiting.len().saturating_sub(END.len());
            waiting.reserve(1 << 16);
            match timeout(SILENCE, reader.read_buf(&mut waiting)).await {
                Ok(Ok(0)) => return Err(io::Error::other("the server has closed the link")),
                Ok(read) => drop(read?),
                Err(_) if answers_pings => return Err(io::Error::other("the server has stopped answering")),
                Err(_) => {}
            }
            while let Some(at) = waiting[searched..].windows(END.len()).position(|bytes| bytes == END) {
                let event = Vec::from_iter(waiting.drain(..searched + at + END.len()));
                let is_start = |bytes: &[u8]| bytes.starts_with(START) && bytes[START.len()].is_ascii_whitespace();
                let start = event.windows(START.len() + 1).rposition(is_start).unwrap_or(0);
                // Before it there is a declaration, or else what is left of an event that was cut short.
                let tags_before = event[..start].windows(2).filter(|bytes| bytes[0] == b'<' && bytes[1] != b'?');
                self.health.count(0, tags_before.take(1).count() as u64);
                answers_pings |= inbox.take(&event[start..], &self.health);
                searched = 0;
            }
            if waiting.len() > MAX_EVENT_BYTES {
                waiting.clear();
                self.health.count(0, 1);
            }
        }
    }
}
