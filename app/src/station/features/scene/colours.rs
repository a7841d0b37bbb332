//! What colour each point gets, and the legend that explains it.

use std::{collections::BTreeMap, sync::Arc};

use eframe::egui::{Color32, Rect, Ui};
use muster_spatial::LocalFrame;

use super::{
    clip::Clip,
    clouds::{CloudSet, SceneCloud},
    detail::DrawList,
    extent::Extent,
    patch::{Patch, height_colour},
};
use crate::station::{
    context::{Cx, Differences},
    ui::{theme, widgets},
};

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Colouring {
    #[default]
    True,
    Height,
    Intensity,
    Class,
    Dataset,
    /// Only while a comparison is on show.
    Change,
}

pub(super) const COLOURINGS: [(Colouring, &str); 6] = [
    (Colouring::True, "True colour"),
    (Colouring::Height, "Height"),
    (Colouring::Intensity, "Intensity"),
    (Colouring::Class, "Class"),
    (Colouring::Dataset, "Source"),
    (Colouring::Change, "Change"),
];

/// A colouring, with the scale that the clouds on show give it.
#[derive(Clone, PartialEq)]
pub(super) enum ColourScale {
    True,
    Height([f64; 2]),
    /// The intensity that is drawn white.
    Intensity(u16),
    Class,
    /// The clouds' serial numbers, in the order of their colours.
    Dataset(Vec<usize>),
    Change(Arc<Differences>, LocalFrame),
}

/// How points are coloured, and which are left out.
#[derive(Clone)]
pub(super) struct PointStyle {
    pub(super) scale: ColourScale,
    pub(super) clip: Option<Arc<Clip>>,
}

impl PartialEq for PointStyle {
    fn eq(&self, other: &Self) -> bool {
        self.scale == other.scale && self.clip.as_ref().map(Arc::as_ptr) == other.clip.as_ref().map(Arc::as_ptr)
    }
}

/// The name and colour of a class in the LAS specification.
pub(super) fn class(number: u8) -> (&'static str, Color32) {
    let (name, place) = match number {
        0 | 1 => ("Unclassified", 0),
        2 => ("Ground", 1),
        3 | 4 => ("Low vegetation", 2),
        5 => ("Trees", 3),
        6 => ("Building", 4),
        7 | 18 => ("Noise", 5),
        9 => ("Water", 6),
        10 | 11 | 17 => ("Road or rail", 7),
        _ => ("Other", 8),
    };
    (name, theme::CLASSES[place])
}

fn grey(share: f32) -> [u8; 3] {
    [(40.0 + 215.0 * share.min(1.0)) as u8; 3]
}

impl ColourScale {
    /// Only top patches give the intensity, so that the colours hold still while finer ones arrive.
    pub(super) fn of(
        colouring: Colouring,
        clouds: &[&SceneCloud],
        set: &CloudSet,
        differences: Option<&Arc<Differences>>,
    ) -> Self {
        let tops = clouds.iter().map(|cloud| cloud.patches[0].key);
        match colouring {
            Colouring::True => Self::True,
            Colouring::Height => {
                let all = clouds.iter().map(|cloud| cloud.extent).reduce(Extent::union);
                Self::Height(all.map_or([0.0; 2], |all| [all.low.z, all.high.z]))
            }
            Colouring::Intensity => {
                Self::Intensity(tops.filter_map(|key| Some(set.cache.get(key)?.bright)).max().unwrap_or(0))
            }
            Colouring::Class => Self::Class,
            Colouring::Change => {
                differences.map_or(Self::True, |differences| Self::Change(differences.clone(), set.frame))
            }
            Colouring::Dataset => Self::Dataset(tops.map(|(serial, _)| serial).collect()),
        }
    }

    /// Red in the lowest byte.
    pub(super) fn colours(&self, serial: usize, patch: &Patch) -> Vec<u32> {
        let pack = |[red, green, blue]: [u8; 3]| u32::from_le_bytes([red, green, blue, 0]);
        let packed = |colour: Color32| u32::from_le_bytes(colour.to_array());
        match self {
            Self::True => patch.colours.clone(),
            Self::Height([low, high]) => {
                let base = (patch.anchor.z - low) as f32;
                let span = (high - low).max(0.01) as f32;
                patch.offsets.iter().map(|offset| pack(height_colour((base + offset.z) / span))).collect()
            }
            Self::Intensity(bright) => {
                let bright = f32::from(*bright).max(1.0);
                patch.intensities.iter().map(|intensity| pack(grey(f32::from(*intensity) / bright))).collect()
            }
            Self::Class => (0..patch.offsets.len()).map(|point| packed(class(patch.class(point)).1)).collect(),
            Self::Change(differences, frame) => {
                let colour = |([east, north, _], [red, green, blue]): ([f64; 3], [u8; 3])| {
                    // A little of its own brightness keeps roads and roofs to be made out.
                    let shaded = |grey: Color32| {
                        grey.lerp_to_gamma(
                            Color32::from_gray((255.0 * Color32::from_rgb(red, green, blue).intensity()) as u8),
                            0.25,
                        )
                    };
                    let metres = differences.at(frame.lon_lat_from([east, north]));
                    packed(metres.map_or(shaded(theme::UNKNOWN), |metres| {
                        differences.colour(metres).unwrap_or(shaded(theme::UNCHANGED))
                    }))
                };
                patch.points().map(colour).collect()
            }
            Self::Dataset(serials) => {
                let place = serials.iter().position(|each| *each == serial).unwrap_or(0);
                vec![packed(theme::CLOUD_COLOURS[place % theme::CLOUD_COLOURS.len()]); patch.offsets.len()]
            }
        }
    }

    pub(super) fn legend(&self, ui: &Ui, cx: &Cx<'_>, room: Rect, clouds: &[&SceneCloud], draw_list: &DrawList) {
        let ramp = |colour: fn(f32) -> [u8; 3], words: &dyn Fn(f64) -> String| {
            Vec::from_iter([1.0, 0.75, 0.5, 0.25, 0.0].map(|share| {
                let [red, green, blue] = colour(share as f32);
                (words(share), Color32::from_rgb(red, green, blue))
            }))
        };
        let rows = match self {
            Self::True => return,
            Self::Height([low, high]) => ramp(height_colour, &|share| format!("{:.1} m", low + (high - low) * share)),
            Self::Intensity(0) => vec![("No intensity was recorded".into(), cx.colours.muted)],
            Self::Intensity(bright) => ramp(grey, &|share| format!("{:.0}", f64::from(*bright) * share)),
            Self::Change(differences, _) => differences.legend(theme::UNCHANGED, theme::UNKNOWN),
            Self::Class => {
                let found = BTreeMap::from_iter(
                    draw_list.draws.iter().flat_map(|draw| &draw.patch.classes).map(|number| class(*number)),
                );
                found.into_iter().map(|(name, colour)| (name.into(), colour)).collect()
            }
            Self::Dataset(_) => {
                let coloured = clouds.iter().zip(theme::CLOUD_COLOURS.into_iter().cycle());
                let name = |cloud: &SceneCloud| Some(cx.shared.dataset(&cloud.dataset)?.dataset.name.clone());
                coloured.filter_map(|(cloud, colour)| Some((name(cloud)?, colour))).collect()
            }
        };
        widgets::legend(ui, room, &rows);
    }
}
