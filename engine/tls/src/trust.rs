//! Who is let in: those whom the one authority has signed for, at both ends of a link.

use std::sync::Arc;

use base64::{Engine, engine::general_purpose::STANDARD};
use rustls::{
    ClientConfig, RootCertStore, ServerConfig,
    crypto::{CryptoProvider, ring},
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    server::WebPkiClientVerifier,
    version::TLS13,
};
use secrecy::ExposeSecret;
use tokio_rustls::{TlsAcceptor, TlsConnector};
use zenoh_link_commons::{ConfigurationInspector, tls::WebPkiVerifierAnyServerName};
use zenoh_protocol::core::EndPoint;
use zenoh_result::ZResult;

const NAMES: [&str; 3] = ["authority", "certificate", "key"];

/// Turns a router's settings into the text that zenoh hands back with each endpoint. The listening certificate serves for
/// connecting too, and all other TLS settings are ignored.
#[derive(Clone, Copy, Debug, Default)]
pub struct TlsConfigurator;

impl ConfigurationInspector<zenoh_config::Config> for TlsConfigurator {
    fn inspect_config(&self, config: &zenoh_config::Config) -> ZResult<String> {
        let tls = config.transport().link().tls();
        let values =
            [tls.root_ca_certificate_base64(), tls.listen_certificate_base64(), tls.listen_private_key_base64()];
        let given = NAMES.iter().zip(values).filter_map(|(name, value)| Some((name, value.as_ref()?.expose_secret())));
        Ok(Vec::from_iter(given.map(|(name, value)| format!("{name}={}", value.as_str()))).join(";"))
    }
}

#[allow(deprecated, reason = "it lacks post-quantum key exchange, but zenoh's QUIC and its verifier use it too")]
fn provider() -> Arc<CryptoProvider> {
    ring::default_provider().into()
}

pub(crate) struct Trust {
    authority: RootCertStore,
    certificate: CertificateDer<'static>,
    key: PrivateKeyDer<'static>,
}

impl Trust {
    pub(crate) fn of(endpoint: &EndPoint) -> ZResult<Self> {
        let pem = |name| -> ZResult<Vec<u8>> {
            Ok(STANDARD.decode(endpoint.config().get(name).ok_or(format!("a TLS link needs its {name}"))?)?)
        };
        let ([root, certificate, key], mut authority) = (NAMES.map(pem), RootCertStore::empty());
        authority.add(CertificateDer::from_pem_slice(&root?)?)?;
        let certificate = CertificateDer::from_pem_slice(&certificate?)?;
        Ok(Self { authority, certificate, key: PrivateKeyDer::from_pem_slice(&key?)? })
    }

    pub(crate) fn acceptor(self) -> ZResult<TlsAcceptor> {
        let provider = provider();
        let members = WebPkiClientVerifier::builder_with_provider(self.authority.into(), provider.clone()).build()?;
        let config = ServerConfig::builder_with_provider(provider).with_protocol_versions(&[&TLS13])?;
        Ok(Arc::new(config.with_client_cert_verifier(members).with_single_cert(vec![self.certificate], self.key)?)
            .into())
    }

    /// It checks the signature and not the host's name, since addresses change in the field.
    pub(crate) fn connector(self) -> ZResult<TlsConnector> {
        let members = Arc::new(WebPkiVerifierAnyServerName::new(self.authority));
        let config = ClientConfig::builder_with_provider(provider());
        let config = config.with_protocol_versions(&[&TLS13])?.dangerous().with_custom_certificate_verifier(members);
        Ok(Arc::new(config.with_client_auth_cert(vec![self.certificate], self.key)?).into())
    }
}
