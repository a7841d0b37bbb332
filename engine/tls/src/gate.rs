//! Who is let in: those whom the one authority has signed for and has not revoked, at both ends of a link.

use std::{
    collections::BTreeMap,
    sync::{Arc, Weak},
};

use parking_lot::Mutex;
use rustls::{
    ClientConfig, RootCertStore, ServerConfig,
    crypto::{CryptoProvider, ring},
    pki_types::{CertificateDer, PrivatePkcs8KeyDer},
    server::{ParsedCertificate, WebPkiClientVerifier},
    version::TLS13,
};
use tokio::sync::watch;
use zenoh_link_commons::{ConfigurationInspector, tls::WebPkiVerifierAnyServerName};
use zenoh_protocol::core::EndPoint;
use zenoh_result::ZResult;

/// zenoh makes the links' manager itself, and passes it nothing but text. So a gate is found by its number.
static GATES: Mutex<BTreeMap<u64, Weak<Gate>>> = Mutex::new(BTreeMap::new());

/// What one agent trusts and shows, as DER.
#[derive(Clone, PartialEq, Eq)]
pub struct Passport {
    pub authority: Vec<u8>,
    pub certificate: Vec<u8>,
    /// PKCS #8.
    pub key: Vec<u8>,
}

/// Ed25519 public keys. `None` until it is known who has been revoked.
type Revoked = Option<Vec<[u8; 32]>>;

pub struct Gate {
    number: u64,
    pub(crate) is_quic: bool,
    pub(crate) server: ServerConfig,
    pub(crate) client: ClientConfig,
    revoked: watch::Sender<Revoked>,
}

#[allow(deprecated, reason = "it lacks post-quantum key exchange, but zenoh's verifier uses it too")]
fn provider() -> Arc<CryptoProvider> {
    ring::default_provider().into()
}

impl Gate {
    /// No link gets through until [`Self::refuse`] has been called.
    pub fn new(passport: &Passport, is_quic: bool) -> ZResult<Arc<Self>> {
        let (mut authority, chain) = (RootCertStore::empty(), vec![CertificateDer::from(passport.certificate.clone())]);
        authority.add(passport.authority.clone().into())?;
        let key = || PrivatePkcs8KeyDer::from(passport.key.clone()).into();
        let callers = WebPkiClientVerifier::builder_with_provider(authority.clone().into(), provider()).build()?;
        let server = ServerConfig::builder_with_provider(provider()).with_protocol_versions(&[&TLS13])?;
        let server = server.with_client_cert_verifier(callers).with_single_cert(chain.clone(), key())?;
        // It checks the signature and not the host's name, since addresses change in the field.
        let callees = Arc::new(WebPkiVerifierAnyServerName::new(authority));
        let client = ClientConfig::builder_with_provider(provider()).with_protocol_versions(&[&TLS13])?;
        let mut client =
            client.dangerous().with_custom_certificate_verifier(callees).with_client_auth_cert(chain, key())?;
        client.resumption = rustls::client::Resumption::disabled();

        let mut gates = GATES.lock();
        let number = gates.last_key_value().map_or(0, |(last, _)| last + 1);
        gates.retain(|_, gate| gate.strong_count() > 0);
        let gate = Arc::new(Self { number, is_quic, server, client, revoked: watch::Sender::new(None) });
        gates.insert(number, Arc::downgrade(&gate));
        Ok(gate)
    }

    /// The value for a router's `transport/link/tls/root_ca_certificate`. All other TLS settings are ignored.
    pub fn setting(&self) -> String {
        self.number.to_string()
    }

    /// Closes and refuses the links of the certificates with these keys, and lets all other members in.
    pub fn refuse(&self, keys: Vec<[u8; 32]>) {
        self.revoked.send_replace(Some(keys));
    }

    pub(crate) fn of(endpoint: &EndPoint) -> ZResult<Arc<Self>> {
        let number: u64 = endpoint.config().get("gate").ok_or("a TLS link needs a gate")?.parse()?;
        Ok(GATES.lock().get(&number).and_then(Weak::upgrade).ok_or("the agent has stopped")?)
    }

    /// For the certificates that a handshake has verified.
    pub(crate) async fn admit(&self, chain: Option<&[CertificateDer<'_>]>) -> ZResult<Pass> {
        let certificate = ParsedCertificate::try_from(chain.and_then(<[_]>::first).ok_or("no certificate was shown")?)?;
        let mut pass =
            Pass { key_info: certificate.subject_public_key_info().to_vec(), revoked: self.revoked.subscribe() };
        let revoked = pass.revoked.wait_for(Option::is_some).await?.clone();
        if pass.is_among(&revoked) { Err(REVOKED.into()) } else { Ok(pass) }
    }
}

pub(crate) const REVOKED: &str = "its certificate has been revoked";

/// One link's permission to stay open.
pub(crate) struct Pass {
    /// It ends with the other end's key.
    key_info: Vec<u8>,
    revoked: watch::Receiver<Revoked>,
}

impl Pass {
    fn is_among(&self, revoked: &Revoked) -> bool {
        revoked.iter().flatten().any(|key| self.key_info.ends_with(key))
    }

    pub(crate) async fn withdrawn(&self) {
        self.revoked.clone().wait_for(|revoked| self.is_among(revoked)).await.ok();
    }
}

/// Turns a router's settings into the text that zenoh hands back with each endpoint.
#[derive(Clone, Copy, Debug, Default)]
pub struct TlsConfigurator;

impl ConfigurationInspector<zenoh_config::Config> for TlsConfigurator {
    fn inspect_config(&self, config: &zenoh_config::Config) -> ZResult<String> {
        let number = config.transport().link().tls().root_ca_certificate().as_ref();
        Ok(number.map(|number| format!("gate={number}")).unwrap_or_default())
    }
}
