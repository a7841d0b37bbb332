//! The file that admits one member. It has a key and a certificate of its own, and no power to make more.

use muster_proto::{
    AgentId, BlobHash, Identity, PublicKey,
    members::{Certificate, Credentials},
};
use serde::{Deserialize, Serialize};
use zenoh_link_tls::Passport;

use crate::passport::pkcs8;

/// Bytes are in hexadecimal.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Written {
    pub(crate) team_id: String,
    #[serde(with = "hex")]
    pub(crate) authority: [u8; 32],
    #[serde(with = "hex")]
    pub(crate) certificate: Vec<u8>,
    #[serde(with = "hex")]
    pub(crate) key: [u8; 32],
    #[serde(with = "hex")]
    pub(crate) link_authority: Vec<u8>,
    #[serde(with = "hex")]
    pub(crate) link_certificate: Vec<u8>,
    /// The ids of the agents and the serial numbers of the invitations that had been revoked when it was made.
    pub(crate) revoked: Vec<String>,
}

impl Written {
    /// A wrong character in a link's certificate would otherwise show only as a link that never comes.
    pub(crate) fn checksum(&self) -> String {
        format!("{:.16}", BlobHash::of(serde_json::json!(self).to_string().as_bytes()))
    }
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Invitation {
    pub(crate) written: Written,
    pub(crate) certificate: Certificate,
}

impl Invitation {
    pub(crate) fn of(written: Written) -> Option<Self> {
        let key = Identity::from_secret(written.key).public_key();
        let is_its = |it: &Certificate| it.is_from(PublicKey(written.authority)) && it.key == key && it.is_invitation();
        Some(Self { certificate: Certificate::decode(&written.certificate).filter(is_its)?, written })
    }

    pub(crate) fn credentials(&self) -> Credentials {
        Credentials {
            authority: PublicKey(self.written.authority),
            authority_secret: None,
            certificate: self.certificate.clone(),
            secret: Identity::from_secret(self.written.key),
        }
    }

    pub(crate) fn passport(&self) -> Passport {
        let Written { link_authority, link_certificate, key, .. } = &self.written;
        Passport { authority: link_authority.clone(), certificate: link_certificate.clone(), key: pkcs8(key) }
    }

    pub(crate) fn knows_as_revoked(&self, agent: AgentId, earlier: Option<&Self>) -> bool {
        let serial = earlier.map(|earlier| hex::encode(earlier.certificate.serial()));
        serial.into_iter().chain([agent.to_string()]).any(|name| self.written.revoked.contains(&name))
    }
}
