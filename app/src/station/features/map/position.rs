//! The pointer's position in the bottom bar, and the height there.

use std::time::Duration;

use eframe::egui::{ComboBox, RichText, Role, Ui};
use muster_spatial::{LonLat, coordinates::Notation};
use tokio::sync::watch;

use super::commands::MapCommand;
use crate::{
    format,
    station::{
        context::{Cx, Update},
        ui::widgets,
    },
};

/// Between two look-ups, while the pointer moves.
const REST: Duration = Duration::from_millis(40);

pub(super) struct Pointer {
    pub(super) place: Option<LonLat>,
    asked: watch::Sender<Option<LonLat>>,
    /// A place, and words for the height there.
    answered: watch::Receiver<(Option<LonLat>, String)>,
}

impl Pointer {
    pub(super) fn start(cx: &mut Update<'_>) -> Self {
        let ((asked, mut places), (answers, answered)) = (watch::channel(None), watch::channel(Default::default()));
        cx.jobs.spawn(|job| async move {
            loop {
                places.changed().await?;
                let Some(place) = *places.borrow_and_update() else { continue };
                let words = job.agent.height(place).await.map_or("height not known".into(), |height| {
                    let decimals = usize::from(height.resolution_m < 10.0);
                    let source = widgets::shortened(&height.dataset.name, 28);
                    format!("{:.decimals$} m {}, from {source}", height.height_m, format::datum(height.above_sea_level))
                });
                answers.send_replace((Some(place), words));
                job.egui.request_repaint_after(REST / 4);
                tokio::time::sleep(REST).await;
            }
        });
        Self { place: None, asked, answered }
    }

    pub(super) fn show(&self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let notation = cx.shared.preferences.notation;
        let chosen = Notation::ALL.iter().find(|(each, _)| *each == notation).map_or("", |(_, name)| name);
        let list = ComboBox::from_id_salt("notation").selected_text(RichText::new(chosen).small()).show_ui(ui, |ui| {
            for (each, name) in Notation::ALL {
                if ui.selectable_label(each == notation, name).clicked() {
                    cx.send(MapCommand::SetNotation(each));
                }
            }
        });
        widgets::named(list.response, Role::ComboBox, "Notation");
        let place = self.place.map_or("Point at the map to read a position".into(), |at| notation.write(at));
        ui.label(widgets::muted(place).small());
        let wanted = self.place.filter(|_| cx.shared.ground.has_heights);
        self.asked.send_if_modified(|asked| std::mem::replace(asked, wanted) != wanted);
        let (place, words) = self.answered.borrow().clone();
        if wanted.is_some() && place == wanted {
            ui.label(RichText::new(words).small());
        }
    }
}
