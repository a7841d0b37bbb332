//! The decoded pictures. Only those around the one on show are kept, so memory does not grow with the album.

use std::{collections::HashMap, time::Duration};

use eframe::egui::{self, ColorImage, Rect, TextureFilter, TextureHandle, TextureOptions, Vec2, pos2, vec2};
use muster_agent::Agent;
use muster_spatial::photo::Pixels;
use tokio::sync::watch;

use super::{Key, Photos};
use crate::station::context::{Job, Jobs, Message, Update};

/// The longest side of a texture, which every graphics card can hold.
pub(super) const SIDE: u32 = 2048;
/// So many photos, the current one among them, are decoded ahead.
const DECODED_AHEAD: usize = 5;
/// How often to look whether a picture has arrived.
const POLL: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Quality {
    Preview,
    /// Shrunk to one texture.
    Fitted,
    AllPixels,
}

pub(super) struct Picture {
    /// In pixels.
    pub(super) size: Vec2,
    /// Each with its part of the picture, which spans 0 to 1.
    pub(super) tiles: Vec<(Rect, TextureHandle)>,
}

impl Picture {
    fn new(ctx: &egui::Context, name: &str, Pixels { width, height, rgb }: &Pixels, quality: Quality) -> Self {
        let (width, height, side) = (*width as usize, *height as usize, SIDE as usize);
        let options = TextureOptions {
            magnification: if quality == Quality::AllPixels { TextureFilter::Nearest } else { TextureFilter::Linear },
            ..TextureOptions::LINEAR
        };
        let tile = |(left, top): (usize, usize)| {
            let (right, bottom) = ((left + side).min(width), (top + side).min(height));
            let rows =
                Vec::from_iter((top..bottom).map(|row| &rgb[3 * (row * width + left)..3 * (row * width + right)]));
            let image = ColorImage::from_rgb([right - left, bottom - top], &rows.concat());
            let corner = |x: usize, y: usize| pos2(x as f32 / width as f32, y as f32 / height as f32);
            (Rect::from_min_max(corner(left, top), corner(right, bottom)), ctx.load_texture(name, image, options))
        };
        let corners = (0..height).step_by(side).flat_map(|top| (0..width).step_by(side).map(move |left| (left, top)));
        Self { size: vec2(width as f32, height as f32), tiles: corners.map(tile).collect() }
    }
}

type Wanted = Vec<(Key, Quality)>;

pub(super) struct Pictures {
    held: HashMap<(Key, Quality), Result<Picture, String>>,
    wanted: Wanted,
    /// Previews have a decoder of their own, so that none waits for a large picture.
    decoders: [watch::Sender<Wanted>; 2],
}

impl Pictures {
    pub(super) fn start(jobs: &mut Jobs) -> Self {
        let decoders = [(); 2].map(|()| {
            let (decoder, wanted) = watch::channel(Vec::new());
            jobs.spawn(|job| keep_decoding(job, wanted));
            decoder
        });
        Self { held: HashMap::new(), wanted: Vec::new(), decoders }
    }

    pub(super) fn get(&self, key: &Key, quality: Quality) -> Option<&Result<Picture, String>> {
        self.held.get(&(key.clone(), quality))
    }

    /// Of those that are one texture.
    pub(super) fn best(&self, key: &Key) -> Option<(Quality, &Picture)> {
        let held = |quality| Some((quality, self.get(key, quality)?.as_ref().ok()?));
        held(Quality::Fitted).or_else(|| held(Quality::Preview))
    }

    /// `around` starts with the photo on show, which is wanted with `all_pixels` or not.
    pub(super) fn keep(&mut self, around: Vec<Key>, in_card: Option<Key>, all_pixels: bool) {
        let of = |keys: &[Key], quality| Vec::from_iter(keys.iter().map(|key| (key.clone(), quality)));
        let (current, others) = around.split_at(around.len().min(1));
        self.wanted = [
            of(in_card.as_slice(), Quality::Fitted),
            of(current, Quality::Fitted),
            of(if all_pixels { current } else { &[] }, Quality::AllPixels),
            of(&others[..others.len().min(DECODED_AHEAD - 1)], Quality::Fitted),
            of(in_card.as_slice(), Quality::Preview),
            of(&around, Quality::Preview),
        ]
        .concat();
        self.ask();
    }

    fn ask(&mut self) {
        self.held.retain(|picture, _| self.wanted.contains(picture));
        let is_lacking = |picture: &&(Key, Quality)| match picture {
            (key, Quality::Preview) => self.best(key).is_none() && !self.held.contains_key(picture),
            _ => !self.held.contains_key(picture),
        };
        let lacking = self.wanted.iter().filter(is_lacking).cloned();
        let (small, large) = lacking.partition(|(_, quality)| *quality == Quality::Preview);
        for (decoder, wanted) in self.decoders.iter().zip([small, large]) {
            decoder.send_replace(wanted);
        }
    }
}

struct Decoded((Key, Quality), Result<Picture, String>);

impl Message for Decoded {
    type Owner = Photos;

    fn apply(self, photos: &mut Photos, _: &mut Update<'_>) {
        photos.pictures.held.insert(self.0, self.1);
        photos.pictures.ask();
    }
}

/// `None` if it is not here.
async fn decode(agent: &Agent, (dataset, name): &Key, quality: Quality) -> muster_agent::Result<Option<Pixels>> {
    match quality {
        Quality::Preview => agent.photo_preview(dataset, name).await,
        Quality::Fitted => agent.photo_if_held(dataset, name, SIDE).await,
        Quality::AllPixels => agent.photo_if_held(dataset, name, u32::MAX).await,
    }
}

/// Decodes the first of the wanted pictures that is here. Each one that it sends has the list made anew.
async fn keep_decoding(job: Job, mut wanted: watch::Receiver<Wanted>) -> anyhow::Result<()> {
    let mut sent = None;
    loop {
        let (list, mut is_done) = (wanted.borrow_and_update().clone(), false);
        // The list may have been made just before the last picture arrived.
        let just_sent = sent.take();
        for (key, quality) in list.iter().filter(|picture| Some(*picture) != just_sent.as_ref()) {
            let Some(pixels) = decode(&job.agent, key, *quality).await.transpose() else { continue };
            let load = |pixels| tokio::task::block_in_place(|| Picture::new(&job.egui, &key.1, &pixels, *quality));
            job.send(Decoded((key.clone(), *quality), pixels.map(load).map_err(|error| error.to_string())));
            (sent, is_done) = (Some((key.clone(), *quality)), true);
            break;
        }
        tokio::select! {
            changed = wanted.changed() => changed?,
            () = tokio::time::sleep(POLL), if !is_done && !list.is_empty() => {}
        }
    }
}
