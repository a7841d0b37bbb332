//! What the station remembers between runs, in `station.json` in the home. None of it is the team's data.

use std::{
    io::{ErrorKind, Write},
    path::Path,
};

use anyhow::{Context, Result};
use eframe::egui::{self, Theme};
use serde::{Deserialize, Serialize};

use super::arrangement::Arrangement;
use crate::station::context::Preferences;

const FILE: &str = "station.json";
pub(super) const SCALES: std::ops::RangeInclusive<f32> = 0.7..=2.0;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Settings {
    pub(super) sunlight: bool,
    pub(super) scale: f32,

    pub(super) window: [f32; 2],
    /// The widths of the lists on the left and of the card.
    pub(super) sides: [f32; 2],
    /// `None` for the usual one.
    pub(super) arrangement: Option<Arrangement>,
    pub(super) welcomed: bool,
    #[serde(flatten)]
    pub(super) preferences: Preferences,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            sunlight: false,
            scale: 1.0,

            window: [1366.0, 768.0],
            sides: [208.0, 280.0],
            arrangement: None,
            welcomed: false,
            preferences: Preferences::default(),
        }
    }
}

impl Settings {
    /// A file that cannot be understood is moved aside, so that the next save does not destroy it.
    pub(super) fn read(home: &Path) -> Result<Self> {
        let path = home.join(FILE);
        let bytes = match std::fs::read(&path) {
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                return Ok(Self::default());
            }
            read => read.with_context(|| format!("{} cannot be read", path.display()))?,
        };
        let mut settings: Self = serde_json::from_slice(&bytes).or_else(|error| {
            let aside = path.with_extension("damaged.json");
            std::fs::rename(&path, &aside).with_context(|| format!("{} is damaged", path.display()))?;
            anyhow::bail!("The station's settings are damaged ({error}). They are kept as {}", aside.display())
        })?;
        settings.scale = settings.scale.clamp(*SCALES.start(), *SCALES.end());
        settings.window = settings.window.map(|side| side.clamp(600.0, 8000.0));
        settings.sides[1] = settings.sides[1].clamp(256.0, 640.0);
        Ok(settings)
    }

    pub(super) fn apply_looks(&self, ctx: &egui::Context) {
        ctx.set_theme(if self.sunlight { Theme::Light } else { Theme::Dark });
        ctx.set_zoom_factor(self.scale);
    }

    pub(super) fn write(&self, home: &Path) -> Result<()> {
        let mut file = tempfile::NamedTempFile::new_in(home)?;
        file.write_all(&serde_json::to_vec_pretty(self)?)?;
        file.as_file().sync_all()?;
        Ok(file.persist(home.join(FILE)).map(drop)?)
    }
}
