//! The file that admits an agent to a team. It holds the key of a private certificate authority.

use std::{
    fmt,
    fs::File,
    io::{ErrorKind, Write},
    path::Path,
};

use base64::{Engine, engine::general_purpose::STANDARD};
use muster_base::{Error, Remedy, Result, check_name};
use muster_proto::BlobHash;
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
};
use serde::{Deserialize, Serialize};

const VERSION: u64 = 1;
const MAX_FILE_BYTES: u64 = 1 << 20;

/// How the members of a team link up. Either way each end proves its membership, and all that passes is encrypted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Transport {
    /// Over TCP.
    #[default]
    Tls,
    /// Over UDP.
    Quic,
}

/// A team's secret. Whoever has it is a member: give it to `Config::team`.
#[derive(Clone, PartialEq, Eq)]
pub struct TeamFile {
    name: String,
    id: String,
    transport: Transport,
    /// PKCS #8.
    key: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
struct Written {
    muster_team: u64,
    name: String,
    transport: Transport,
    key: String,
}

/// What one agent shows on its links, as PEM.
pub(crate) struct Credentials {
    pub(crate) authority: String,
    pub(crate) certificate: String,
    pub(crate) key: String,
    /// The same for every member, and nothing that a public authority would sign.
    pub(crate) common_name: String,
}

impl fmt::Debug for TeamFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TeamFile").field("name", &self.name).field("id", &self.id).finish_non_exhaustive()
    }
}

impl TeamFile {
    /// Makes a new team, which has nothing to do with any other of the same name.
    #[doc(hidden)]
    pub fn new(name: &str, transport: Transport) -> Result<Self> {
        Self::of(name, transport, &KeyPair::generate().map_err(Error::refused)?).map_err(Error::Refused)
    }

    fn of(name: &str, transport: Transport, key: &KeyPair) -> Result<Self, String> {
        check_name(name, "a team")?;
        let id = format!("{:.12}", BlobHash::of(key.public_key_raw()));
        Ok(Self { name: name.to_owned(), id, transport, key: key.serialize_der() })
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::read_with_remedy(path).map_err(Error::without_remedy)
    }

    #[doc(hidden)]
    pub fn read_with_remedy(path: &Path) -> Result<Self> {
        let bytes = muster_spatial::text::read_file(path, MAX_FILE_BYTES).map_err(|cause| Error::file(path, cause))?;
        let text = muster_spatial::text::decode(&bytes).unwrap_or_default();
        if !text.contains("muster_team") {
            return Err(Error::file(path, "this is not a team file").with(Remedy::CreateTeam));
        }
        Self::decode(&text).map_err(|cause| Error::file(path, cause))
    }

    fn decode(text: &str) -> Result<Self, String> {
        let damaged = |cause: &dyn fmt::Display| format!("this team file is damaged: {cause}; get another copy");

        let json: serde_json::Value = serde_json::from_str(text).map_err(|cause| damaged(&cause))?;
        if json["muster_team"].as_u64().is_some_and(|version| version > VERSION) {
            return Err("a newer version of Muster made this team file; upgrade to use it".into());
        }
        let written = Written::deserialize(json).map_err(|cause| damaged(&cause))?;
        // The key holds its own public half, so one wrong character shows here and does not make another team.
        let key = STANDARD.decode(written.key.trim()).ok().and_then(|key| KeyPair::try_from(key).ok());
        Self::of(&written.name, written.transport, &key.ok_or_else(|| damaged(&"its key is not whole"))?)
    }

    #[doc(hidden)]
    pub fn encode(&self) -> Vec<u8> {
        let (name, key) = (self.name.clone(), STANDARD.encode(&self.key));
        let written = Written { muster_team: VERSION, name, transport: self.transport, key };
        (serde_json::to_string_pretty(&written).unwrap_or_default() + "\n").into()
    }

    /// Writes a file that only its owner can read. One that is there already is left alone, as it may be a team's only key.
    #[doc(hidden)]
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut file = options.write(true).create_new(true).open(path).map_err(|cause| match cause.kind() {
            ErrorKind::AlreadyExists => Error::file(path, "this file exists already; choose another name"),
            _ => Error::file(path, cause),
        })?;
        file.write_all(&self.encode()).and_then(|()| file.sync_all()).map_err(|cause| {
            std::fs::remove_file(path).ok();
            Error::file(path, cause)
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Twelve digits that follow from the key. They are no secret, and tell two teams of one name apart.
    pub fn id(&self) -> &str {
        &self.id
    }

    #[doc(hidden)]
    pub fn transport(&self) -> Transport {
        self.transport
    }

    /// Signs a fresh key. Only the authority's name and key count in a check, so each agent makes its certificate anew.
    pub(crate) fn credentials(&self) -> Result<Credentials, rcgen::Error> {
        let named = |name: &str| {
            let mut params = CertificateParams::default();
            params.distinguished_name = DistinguishedName::new();
            params.distinguished_name.push(DnType::CommonName, name);
            // A drone without GPS may boot in 1970.
            (params.not_before, params.not_after) =
                (rcgen::date_time_ymd(1970, 1, 1), rcgen::date_time_ymd(9999, 1, 1));
            params
        };
        let common_name = format!("Member of Muster team {}", self.id);
        let (mut authority, mut member) = (named(&format!("Muster team {}", self.id)), named(&common_name));
        authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        member.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
        let (team_key, key) = (KeyPair::try_from(self.key.as_slice())?, KeyPair::generate()?);
        Ok(Credentials {
            authority: authority.self_signed(&team_key)?.pem(),
            certificate: member.signed_by(&key, &Issuer::new(authority, team_key))?.pem(),
            key: key.serialize_pem(),
            common_name,
        })
    }
}
