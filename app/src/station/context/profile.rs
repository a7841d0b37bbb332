//! The terrain's profile along a ruler's line.

use std::sync::Arc;

use eframe::egui::{Align2, Pos2, Rect, Shape, Stroke, StrokeKind, Ui, pos2, vec2};
use muster_agent::Area;
use muster_spatial::{Datum, LocalFrame, LonLat};
use tokio::sync::watch;

use super::{Cx, HeldGround, Job, Jobs};
use crate::{
    format,
    station::ui::{labels, plot, theme, widgets},
};

const SAMPLES: usize = 400;
const SIZE: [f32; 2] = [440.0, 116.0];
/// Smaller ups and downs are left out of the climb, since they may be noise.
const LEAST_CLIMB_M: f32 = 1.0;

struct Profile {
    path: Vec<LonLat>,
    length_m: f64,
    /// Evenly along the path, each with its height where that is known.
    samples: Vec<(LonLat, Option<f32>)>,
    is_above_sea_level: bool,
}

pub(crate) struct Profiler {
    wanted: watch::Sender<(Vec<LonLat>, Arc<HeldGround>)>,
    made: watch::Receiver<Option<Arc<Profile>>>,
}

impl Profiler {
    pub(crate) fn start(jobs: &mut Jobs) -> Self {
        let (wanted, mut paths) = watch::channel((Vec::new(), Arc::<HeldGround>::default()));
        let (results, made) = watch::channel(None);
        jobs.spawn(|job| async move {
            loop {
                paths.changed().await?;
                let (path, _) = paths.borrow_and_update().clone();
                match Profile::along(&job, path).await {
                    Ok(profile) => drop(results.send_replace(Some(profile.into()))),
                    Err(error) => {
                        job.alarm(format!("The profile cannot be drawn: {}", crate::hints::for_station(&error)))
                    }
                }
                job.egui.request_repaint();
            }
        });
        Self { wanted, made }
    }

    /// Draws the profile at the bottom of `room`, once it is made. Returns the place on the path that the pointer is over.
    pub(crate) fn show(&self, ui: &Ui, cx: &Cx<'_>, path: &[LonLat], room: Rect) -> Option<LonLat> {
        if path.len() < 2 || !cx.shared.ground.has_heights {
            return None;
        }
        self.wanted.send_if_modified(|(old_path, ground)| {
            let is_new = old_path != path || !Arc::ptr_eq(ground, &cx.shared.ground);
            (*old_path, *ground) = (path.to_vec(), cx.shared.ground.clone());
            is_new
        });
        let profile = self.made.borrow().clone().filter(|profile| profile.path == path)?;
        profile.draw(ui, cx, Align2::LEFT_BOTTOM.align_size_within_rect(vec2(SIZE[0].min(room.width()), SIZE[1]), room))
    }
}

impl Profile {
    async fn along(job: &Job, path: Vec<LonLat>) -> anyhow::Result<Self> {
        let lengths = Vec::from_iter(path.windows(2).map(|leg| leg[0].distance_m(leg[1])));
        let length_m: f64 = lengths.iter().sum();
        let place = |sample: usize| {
            let (mut leg, mut left_m) = (0, length_m * sample as f64 / (SAMPLES - 1) as f64);
            while leg + 1 < lengths.len() && left_m > lengths[leg] {
                (leg, left_m) = (leg + 1, left_m - lengths[leg]);
            }
            let frame = LocalFrame::at(path[leg]);
            frame.lon_lat_from(frame.local_from(path[leg + 1]).map(|metres| metres * left_m / lengths[leg].max(1e-9)))
        };
        let places = Vec::from_iter((0..SAMPLES).map(place));
        let terrain = job.agent.terrain(&Area::along(&places, length_m / SAMPLES as f64)).await?;
        let heights = terrain.heights(&places);
        let is_above_sea_level = heights.iter().flatten().all(|sample| sample.layer.datum != Datum::Unknown);
        let samples = places.into_iter().zip(heights.into_iter().map(|sample| Some(sample?.value))).collect();
        Ok(Self { path, length_m, samples, is_above_sea_level })
    }

    fn heights(&self) -> impl Iterator<Item = f32> {
        self.samples.iter().filter_map(|(_, height)| *height)
    }

    fn summary(&self, [low, high]: [f32; 2]) -> String {
        let (mut up, mut down, mut last) = (0.0, 0.0, None::<f32>);
        for (_, height) in &self.samples {
            let step = height.zip(last).map(|(height, last)| height - last);
            if step.is_none_or(|step| step.abs() >= LEAST_CLIMB_M) {
                (up, down, last) = (up + step.unwrap_or(0.0).max(0.0), down - step.unwrap_or(0.0).min(0.0), *height);
            }
        }
        format!("{low:.0} to {high:.0} m {} · up {up:.0} m, down {down:.0} m", format::datum(self.is_above_sea_level))
    }

    fn draw(&self, ui: &Ui, cx: &Cx<'_>, panel: Rect) -> Option<LonLat> {
        let (painter, colours) = (ui.painter(), cx.colours);
        let Some((low, high)) = self.heights().reduce(f32::min).zip(self.heights().reduce(f32::max)) else {
            let words = "No heights are known along the line";
            widgets::caption(
                ui,
                widgets::tag(painter, panel.left_bottom(), Align2::LEFT_BOTTOM, words, colours.muted),
                "profile",
                words,
            );
            return None;
        };
        painter.rect(panel, 7, colours.panel, (1.0, colours.line), StrokeKind::Inside);
        labels::keep_clear(ui.ctx(), panel);
        let plot = Rect::from_min_max(panel.min + vec2(10.0, 28.0), panel.max - vec2(10.0, 22.0));
        // A level line must not look like mountains.
        let span = (high - low).max(10.0);
        let at = |sample: usize, height: f32| {
            plot.lerp_inside(vec2(sample as f32 / (SAMPLES - 1) as f32, 0.92 - 0.92 * (height - low) / span))
        };
        let points = Vec::from_iter(
            self.samples.iter().enumerate().map(|(sample, (_, height))| height.map(|height| at(sample, height))),
        );
        for run in points.split(Option::is_none) {
            let run = Vec::from_iter(run.iter().flatten().copied());
            painter.add(plot::area_under(&run, plot.bottom(), colours.accent.gamma_multiply(0.22)));
            painter.add(Shape::line(run, Stroke::new(1.5, colours.accent)));
        }
        painter.hline(plot.x_range(), plot.bottom(), (1.0, colours.line));
        let write = |at: Pos2, anchor, words: &str, colour| {
            painter.with_clip_rect(panel).text(at, anchor, words, theme::small(), colour)
        };
        let unknown = SAMPLES - self.heights().count();
        let gaps =
            if unknown > 0 { format!("{}% has no heights", (100 * unknown).div_ceil(SAMPLES)) } else { String::new() };
        let below = plot.bottom() + 4.0;
        write(pos2(plot.left(), below), Align2::LEFT_TOP, "0", colours.muted);
        write(pos2(plot.center().x, below), Align2::CENTER_TOP, &gaps, colours.warning);
        write(pos2(plot.right(), below), Align2::RIGHT_TOP, &format::length(self.length_m), colours.muted);
        let summary = self.summary([low, high]);
        widgets::caption(ui, panel, "profile", format!("Profile: {summary} {gaps}").trim_end());
        let pointer = ui.input(|input| input.pointer.hover_pos()).filter(|at| panel.contains(*at));
        let sample =
            pointer.map(|at| (((at.x - plot.left()) / plot.width() * SAMPLES as f32) as usize).min(SAMPLES - 1));
        let Some((sample, (place, Some(height)))) = sample.map(|sample| (sample, self.samples[sample])) else {
            write(panel.min + vec2(10.0, 7.0), Align2::LEFT_TOP, &summary, colours.text);
            return None;
        };
        painter.circle(at(sample, height), 3.5, colours.panel, (2.0, colours.accent));
        let words =
            format!("{height:.1} m, after {}", format::length(self.length_m * sample as f64 / (SAMPLES - 1) as f64));
        write(panel.min + vec2(10.0, 7.0), Align2::LEFT_TOP, &words, colours.text);
        Some(place)
    }
}
