//! An agent's folder: its key, its settings, and the lock that gives one process the store.

use std::{
    fs::{self, File, TryLockError},
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
};

use muster_proto::Identity;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{Error, Result, random};

const KEY: &str = "key";
const LOCK: &str = "lock";
const SETTINGS: &str = "settings.json";
const DATABASE: &str = "store.sqlite";
const TOKEN: &str = "token";
const ENDPOINT: &str = "control.json";

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub(crate) name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) database: Option<String>,
}

/// Where a running agent takes commands.
#[derive(Serialize, Deserialize)]
pub(crate) struct Endpoint {
    pub(crate) port: u16,
    pub(crate) token: String,
}

impl Endpoint {
    pub(crate) fn of(home: &Path) -> Option<Self> {
        read_json(&home.join(ENDPOINT)).ok()?
    }
}

/// A home that this process has to itself.
pub(crate) struct Home {
    path: PathBuf,
    lock: File,
}

impl Home {
    /// `None` while another process has it.
    pub(crate) fn try_claim(path: &Path) -> Result<Option<Self>> {
        let unusable = |cause| Error::file(path, format_args!("cannot be used as a home: {cause}"));
        fs::create_dir_all(path).map_err(unusable)?;
        let lock = File::options().create(true).truncate(false).write(true).open(path.join(LOCK)).map_err(unusable)?;
        match lock.try_lock() {
            Ok(()) => {
                let home = Self { path: path.to_owned(), lock };
                home.withdraw_endpoint();
                Ok(Some(home))
            }
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(cause)) => Err(unusable(cause)),
        }
    }

    /// Lets another process have the home, even while handles to the agent linger.
    pub(crate) fn release(&self) {
        self.lock.unlock().ok();
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn database(&self) -> PathBuf {
        self.path.join(DATABASE)
    }

    pub(crate) fn identity(&self) -> Result<Identity> {
        let path = self.path.join(KEY);
        let secret = match fs::read_to_string(&path) {
            Ok(text) => {
                hex::FromHex::from_hex(text.trim()).map_err(|_| Error::file(&path, "this is not an agent's key"))?
            }
            Err(error) if error.kind() == ErrorKind::NotFound => {
                let secret = random::bytes();
                self.write(KEY, hex::encode(secret).as_bytes())?;
                secret
            }
            Err(error) => return Err(Error::file(&path, error)),
        };
        Ok(Identity::from_secret(secret))
    }

    /// What other programs show the SPARQL endpoint. It stays the same until its file is deleted.
    pub(crate) fn token(&self) -> Result<String> {
        if let Some(token) = fs::read_to_string(self.path.join(TOKEN)).ok().filter(|token| !token.trim().is_empty()) {
            return Ok(token.trim().to_owned());
        }
        let token = hex::encode(random::bytes::<32>());
        self.write(TOKEN, token.as_bytes()).map(|()| token)
    }

    pub(crate) fn settings(&self) -> Result<Settings> {
        Ok(read_json(&self.path.join(SETTINGS))?.unwrap_or_default())
    }

    pub(crate) fn save_settings(&self, settings: &Settings) -> Result<()> {
        self.write_json(SETTINGS, settings)
    }

    pub(crate) fn publish_endpoint(&self, endpoint: &Endpoint) -> Result<()> {
        self.write_json(ENDPOINT, endpoint)
    }

    pub(crate) fn withdraw_endpoint(&self) {
        fs::remove_file(self.path.join(ENDPOINT)).ok();
    }

    fn write_json(&self, name: &str, value: &impl Serialize) -> Result<()> {
        self.write(name, &serde_json::to_vec_pretty(value).map_err(Error::refused)?)
    }

    /// Replaces a file in one step. Temporary files are readable by their owner alone, and so is the result.
    fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let path = self.path.join(name);
        let write = || -> std::io::Result<()> {
            let mut draft = tempfile::NamedTempFile::new_in(&self.path)?;
            draft.write_all(bytes)?;
            draft.as_file().sync_all()?;
            draft.persist(&path)?;
            Ok(())
        };
        write().map_err(|cause| Error::file(&path, cause))
    }
}

fn read_json<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    match fs::read(path) {
        Ok(bytes) => serde_json::from_slice(&bytes).map_err(|cause| Error::file(path, cause)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(Error::file(path, error)),
    }
}
