//! An agent's folder: its key, its settings, and the lock that gives one process the store.

use std::{
    fs::{self, File, TryLockError},
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
};

use muster_base::{Error, Result, random};
use muster_proto::Identity;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::Cache;

const KEY: &str = "key";
const LOCK: &str = "lock";
const SETTINGS: &str = "settings.json";
const DATABASE: &str = "store.sqlite";
const CACHE: &str = "present.cache";
const TOKEN: &str = "token";
const CONTROL: &str = "control.json";
const TEAM: &str = "team.json";

#[derive(Default, Serialize, Deserialize)]
pub struct Settings {
    pub name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub database: Option<String>,
    /// Where other members of the team were said to be, the latest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub connect: Vec<String>,
}

/// Where a running agent takes commands.
#[derive(Serialize, Deserialize)]
pub struct ControlAddress {
    pub port: u16,
    pub token: String,
}

impl ControlAddress {
    pub fn of(home: &Path) -> Option<Self> {
        read_json(&home.join(CONTROL)).ok()?
    }
}

/// A home that this process has to itself.
pub struct Home {
    path: PathBuf,
    lock: Mutex<Option<File>>,
}

impl Home {
    /// `None` while another process has it.
    pub fn try_claim(path: &Path) -> Result<Option<Self>> {
        let unusable = |cause| Error::file(path, format_args!("cannot be used as a home: {cause}"));
        create_private_folder(path).map_err(unusable)?;
        let lock = File::options().create(true).truncate(false).write(true).open(path.join(LOCK)).map_err(unusable)?;
        match lock.try_lock() {
            Ok(()) => {
                let home = Self { path: path.to_owned(), lock: Mutex::new(Some(lock)) };
                home.withdraw_control_address();
                [KEY, TOKEN, TEAM, SETTINGS].into_iter().for_each(|name| keep_private(&path.join(name)));
                Ok(Some(home))
            }
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(cause)) => Err(unusable(cause)),
        }
    }

    /// Lets another process have the home, even while handles to the agent linger. The file is closed too, or Windows may
    /// refuse to remove the folder.
    pub fn release(&self) {
        if let Some(lock) = self.lock.lock().unwrap_or_else(PoisonError::into_inner).take() {
            lock.unlock().ok();
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn database(&self) -> PathBuf {
        self.path.join(DATABASE)
    }

    pub fn cache(&self) -> Cache {
        Cache::at(self.path.join(CACHE))
    }

    /// Gives the home a new key, which makes it another agent.
    pub fn renew_identity(&self) -> Result<()> {
        self.write(KEY, hex::encode(random::bytes::<32>()).as_bytes())
    }

    pub fn identity(&self) -> Result<Identity> {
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
    pub fn token(&self) -> Result<String> {
        if let Some(token) = fs::read_to_string(self.path.join(TOKEN)).ok().filter(|token| !token.trim().is_empty()) {
            return Ok(token.trim().to_owned());
        }
        let token = hex::encode(random::bytes::<32>());
        self.write(TOKEN, token.as_bytes()).map(|()| token)
    }

    /// Where its copy of the team file is, if it has one.
    pub fn team_file(&self) -> Result<Option<PathBuf>> {
        let path = self.path.join(TEAM);
        Ok(path.try_exists().map_err(|cause| Error::file(&path, cause))?.then_some(path))
    }

    pub fn save_team_file(&self, bytes: &[u8]) -> Result<()> {
        self.write(TEAM, bytes)
    }

    pub fn remove_team_file(&self) -> Result<()> {
        let path = self.path.join(TEAM);
        match fs::remove_file(&path) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => Err(Error::file(&path, cause)),
            _ => Ok(()),
        }
    }

    pub fn settings(&self) -> Result<Settings> {
        Ok(read_json(&self.path.join(SETTINGS))?.unwrap_or_default())
    }

    pub fn save_settings(&self, settings: &Settings) -> Result<()> {
        self.write_json(SETTINGS, settings)
    }

    pub fn publish_control_address(&self, address: &ControlAddress) -> Result<()> {
        self.write_json(CONTROL, address)
    }

    pub fn withdraw_control_address(&self) {
        fs::remove_file(self.path.join(CONTROL)).ok();
    }

    pub fn read_json<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        read_json(&self.path.join(name))
    }

    pub fn write_json(&self, name: &str, value: &impl Serialize) -> Result<()> {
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
            muster_base::sync_folder_of(&path)
        };
        write().map_err(|cause| Error::file(&path, cause))
    }
}

/// A home holds private documents as well as keys. Outside Unix it inherits the rights of the folder above it.
fn create_private_folder(path: &Path) -> std::io::Result<()> {
    path.parent().map(fs::create_dir_all).transpose()?;
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}

/// Takes back what a careless copy gave others. Some file systems have no rights to set.
#[cfg_attr(not(unix), allow(unused_variables))]
fn keep_private(path: &Path) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        if let Some(mode) =
            fs::metadata(path).ok().map(|file| file.permissions().mode()).filter(|mode| mode & 0o77 != 0)
        {
            fs::set_permissions(path, fs::Permissions::from_mode(mode & !0o77)).ok();
        }
    }
}

fn read_json<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    match fs::read(path) {
        Ok(bytes) => serde_json::from_slice(&bytes).map_err(|cause| Error::file(path, cause)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(Error::file(path, error)),
    }
}
