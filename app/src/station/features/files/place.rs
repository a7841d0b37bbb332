//! Asking for the position of a cloud that has none.

use eframe::egui::{DragValue, Label, RichText, Role, Ui};
use muster_agent::Source;
use muster_spatial::{Crs, cloud::Placement, coordinates, raster::is_raster_file};

use super::FileMessage;
use crate::station::{
    context::{Cx, Dialog},
    ui::{
        dialogs::{buttons, explain, typing_in},
        icons, widgets,
    },
};

pub(super) struct PlaceCloud {
    source: Source,
    why: String,
    /// Whether the file is in metres from a place, as against a map's coordinates.
    local: bool,
    typed: String,
    height_m: f64,
    fault: String,
}

impl PlaceCloud {
    pub(super) fn new(source: Source, why: String) -> Self {
        Self { source, why, local: true, typed: String::new(), height_m: 0.0, fault: String::new() }
    }

    fn placement(&self) -> Result<Placement, String> {
        match self.local {
            true => coordinates::read(&self.typed).map(|place| Placement::Origin(place, self.height_m)),
            false => self.typed.trim().parse::<Crs>().map(Placement::Crs).map_err(|error| error.to_string()),
        }
    }
}

impl Dialog for PlaceCloud {
    fn title(&self, _: &Cx<'_>) -> String {
        if is_raster_file(self.source.path()) { "Where is this raster?" } else { "Where is this cloud?" }.into()
    }

    fn width(&self) -> f32 {
        520.0
    }

    fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        explain(ui, &format!("{}: {}.", self.source.path().file_name().unwrap_or_default().display(), self.why));
        ui.radio_value(&mut self.local, true, "It is in metres east, north and up from a place");
        ui.radio_value(&mut self.local, false, "It is in a coordinate system that I know");
        let (name, example) = match self.local {
            true => ("Origin", "The place, such as 58.39412, 15.57320"),
            false => ("Coordinate system", "Its code, such as EPSG:3006, or with heights EPSG:3006+5613"),
        };
        let entered = typing_in(&widgets::text_field(ui, name, &mut self.typed, example));
        if self.local {
            widgets::field(ui, "Height", |ui| {
                let height = DragValue::new(&mut self.height_m).range(-500.0..=9000.0).suffix(" m");
                widgets::named(ui.add(height), Role::SpinButton, "Origin's height")
            });
        }
        if !self.fault.is_empty() {
            ui.add(Label::new(RichText::new(&self.fault).color(cx.colours.bad)).wrap());
        }
        if buttons(ui, |ui| widgets::primary(ui, icons::PIN, "Import it there").clicked()) || entered {
            match self.placement() {
                Ok(placement) => cx.finish_dialog(FileMessage::Import(vec![self.source.clone()], placement)),
                Err(fault) => self.fault = fault,
            }
        }
    }
}
