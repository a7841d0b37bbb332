//! The file that admits an agent to a team. The team file holds the key of a private certificate authority; an invitation
//! holds a key that the authority has signed.

use std::{
    fmt,
    fs::File,
    io::{ErrorKind, Write},
    path::Path,
};

use base64::{Engine, engine::general_purpose::STANDARD};
use muster_base::{Error, Remedy, Result, check_name, random};
use muster_proto::{
    AgentId, BlobHash, Identity,
    members::{Certificate, Credentials, Role, Roll},
};
use rcgen::KeyPair;
use serde::{Deserialize, Serialize};
use zenoh_link_tls::Passport;

use crate::{
    invitation::{self, Invitation},
    passport,
};

const VERSION: u64 = 1;
/// An invitation has this one, so that a Muster which knows only team files asks for an upgrade.
const INVITATION_VERSION: u64 = 2;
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

/// A team's file, or an invitation to the team. Both are secret. Give either to `Config::team`.
#[derive(Clone, PartialEq, Eq)]
pub struct TeamFile {
    name: String,
    id: String,
    transport: Transport,
    secret: Secret,
}

#[derive(Clone, PartialEq, Eq)]
enum Secret {
    /// PKCS #8.
    Authority(Vec<u8>),
    Invitation(Box<Invitation>),
}

/// The key that signs the roll and the members' cards. It follows from the one that signs their links.
fn roll_authority(key: &[u8]) -> Identity {
    Identity::from_secret(BlobHash::of(&[b"muster authority 1", key].concat()).0)
}

#[derive(Serialize, Deserialize)]
struct Written {
    muster_team: u64,
    name: String,
    transport: Transport,
    key: String,
}

#[derive(Serialize, Deserialize)]
struct WrittenInvitation {
    muster_team: u64,
    name: String,
    transport: Transport,
    /// For people to read. The certificate is what counts.
    #[serde(skip_deserializing)]
    invited: String,
    invitation: invitation::Written,
    checksum: String,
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
        Ok(Self { name: name.to_owned(), id, transport, secret: Secret::Authority(key.serialize_der()) })
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::read_with_remedy(path).map_err(Error::without_remedy)
    }

    #[doc(hidden)]
    pub fn read_with_remedy(path: &Path) -> Result<Self> {
        let bytes = muster_spatial::text::read_file(path, MAX_FILE_BYTES).map_err(|cause| Error::file(path, cause))?;
        let text = muster_spatial::text::decode(&bytes).unwrap_or_default();
        if !text.contains("muster_team") {
            return Err(Error::file(path, "this is not a team file or an invitation").with(Remedy::CreateTeam));
        }
        Self::decode(&text).map_err(|cause| Error::file(path, cause))
    }

    fn decode(text: &str) -> Result<Self, String> {
        let kind = if text.contains("\"invitation\"") { "invitation" } else { "team file" };
        let damaged = |cause: &dyn fmt::Display| format!("this {kind} is damaged: {cause}; get another copy");

        let json: serde_json::Value = serde_json::from_str(text).map_err(|cause| damaged(&cause))?;
        let is_invitation = json.get("invitation").is_some();
        let known = if is_invitation { INVITATION_VERSION } else { VERSION };
        if json["muster_team"].as_u64().is_some_and(|version| version > known) {
            return Err(format!("a newer version of Muster made this {kind}; upgrade to use it"));
        }
        if is_invitation {
            let WrittenInvitation { name, transport, invitation, checksum, .. } =
                WrittenInvitation::deserialize(json).map_err(|cause| damaged(&cause))?;
            check_name(&name, "a team")?;
            let id = invitation.team_id.clone();
            let whole = Some(invitation).filter(|it| it.checksum() == checksum).and_then(Invitation::of);
            let secret =
                Secret::Invitation(whole.ok_or_else(|| damaged(&"its key or certificate is not whole"))?.into());
            return Ok(Self { name, id, transport, secret });
        }
        let written = Written::deserialize(json).map_err(|cause| damaged(&cause))?;
        // The key holds its own public half, so one wrong character shows here and does not make another team.
        let key = STANDARD.decode(written.key.trim()).ok().and_then(|key| KeyPair::try_from(key).ok());
        Self::of(&written.name, written.transport, &key.ok_or_else(|| damaged(&"its key is not whole"))?)
    }

    #[doc(hidden)]
    pub fn encode(&self) -> Vec<u8> {
        let (name, transport) = (self.name.clone(), self.transport);
        let text = match &self.secret {
            Secret::Authority(key) => serde_json::to_string_pretty(&Written {
                muster_team: VERSION,
                name,
                transport,
                key: STANDARD.encode(key),
            }),
            Secret::Invitation(it) => serde_json::to_string_pretty(&WrittenInvitation {
                muster_team: INVITATION_VERSION,
                name,
                transport,
                invited: format!("{}, as {}", it.certificate.name, it.certificate.role),
                checksum: it.written.checksum(),
                invitation: it.written.clone(),
            }),
        };
        (text.unwrap_or_default() + "\n").into()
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

    fn as_invitation(&self) -> Option<&Invitation> {
        if let Secret::Invitation(invitation) = &self.secret { Some(invitation) } else { None }
    }

    /// If this is an invitation.
    #[doc(hidden)]
    pub fn certificate(&self) -> Option<&Certificate> {
        self.as_invitation().map(|invitation| &invitation.certificate)
    }

    /// Whether this is an invitation whose maker knew an agent's key to be in the wrong hands. `earlier` is what the agent
    /// had before.
    #[doc(hidden)]
    pub fn knows_as_revoked(&self, agent: AgentId, earlier: Option<&Self>) -> bool {
        self.as_invitation().is_some_and(|it| it.knows_as_revoked(agent, earlier.and_then(Self::as_invitation)))
    }

    #[doc(hidden)]
    pub fn credentials(&self, agent: &Identity) -> Credentials {
        match &self.secret {
            Secret::Authority(key) => Credentials::of_holder(roll_authority(key), agent),
            Secret::Invitation(invitation) => invitation.credentials(),
        }
    }

    #[doc(hidden)]
    pub fn passport(&self) -> Result<Passport> {
        match &self.secret {
            Secret::Authority(key) => passport::issue(&self.id, key, None).map_err(Error::refused),
            Secret::Invitation(invitation) => Ok(invitation.passport()),
        }
    }

    /// `None` if this is an invitation itself.
    #[doc(hidden)]
    pub fn invite(&self, name: &str, role: Role, roll: &Roll) -> Result<Option<Self>> {
        let Secret::Authority(team_key) = &self.secret else { return Ok(None) };
        check_name(name, "a member").map_err(Error::Refused)?;
        let (authority, key) = (roll_authority(team_key), random::bytes());
        let certificate = Certificate::issue(&authority, name, role, Identity::from_secret(key).public_key());
        let passport = passport::issue(&self.id, team_key, Some((&certificate, &key))).map_err(Error::refused)?;
        let revoked = roll.members().into_iter().filter(|member| member.revoked).flat_map(|member| {
            member.agents.into_iter().map(|id| id.to_string()).chain([hex::encode(member.certificate.serial())])
        });
        let written = invitation::Written {
            team_id: self.id.clone(),
            authority: authority.public_key().0,
            certificate: certificate.encode(),
            key,
            link_authority: passport.authority,
            link_certificate: passport.certificate,
            revoked: revoked.collect(),
        };
        Ok(Some(Self { secret: Secret::Invitation(Invitation { written, certificate }.into()), ..self.clone() }))
    }
}
