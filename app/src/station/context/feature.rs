//! The trait through which a feature takes part in the station.

use std::any::Any;

use eframe::egui::{Pos2, Rect, Ui};
use muster_agent::{Dataset, Find, Photo};
use muster_spatial::Bounds;

use super::{
    Change, Command, Cx, FileReader, Layer, Level, MapOverlay, MenuItem, Options, PlaceRequest, SceneOverlay,
    Selection, Shared, Update,
};
use crate::station::ui::{canvas::Canvas, shape::RegionShape};

/// One part of the station, with its own state, messages and jobs. It implements only the methods that it needs.
///
/// Methods that are given an [`Update`] run between frames, and may change shared state. Those that are given a [`Cx`]
/// draw, and can only queue messages.
pub(crate) trait Feature: Any {
    /// Makes the feature, and starts the jobs that run for as long as it does.
    fn start(cx: &mut Update<'_>, options: &Options) -> Self
    where
        Self: Sized;

    fn on_command(&mut self, _command: &Command, _cx: &mut Update<'_>) {}

    fn on_change(&mut self, _change: Change, _cx: &mut Update<'_>) {}

    /// The window is closing, and its OpenGL context is still alive.
    fn on_exit(&mut self) {}

    /// Its tab in the middle of the window, if it has one.
    fn view(&self) -> Option<View> {
        None
    }

    fn show_view(&mut self, _ui: &mut Ui, _cx: &mut Cx<'_>) {}

    /// Adds to a place that several features share.
    fn show_in(&self, _slot: Slot<'_>, _ui: &mut Ui, _cx: &mut Cx<'_>) {}

    /// Shows the selection's details. `None` if the selection is not this feature's, or no longer exists.
    fn inspect(&self, _ui: &mut Ui, _cx: &mut Cx<'_>) -> Option<()> {
        None
    }

    /// What it offers in the menu, the palette and by shortcuts.
    fn menu_items(&self, _shared: &Shared) -> Vec<MenuItem> {
        Vec::new()
    }

    /// Recognises its own kind of file among those that the operator opens.
    fn file_reader(&self) -> Option<FileReader> {
        None
    }

    /// What it draws on the map that the operator can hide.
    fn layers(&self) -> &'static [Layer] {
        &[]
    }

    /// Is called once for each level, from the bottom up.
    fn draw_on_map(&self, _level: Level, _map: &mut MapOverlay<'_>, _cx: &mut Cx<'_>) {}

    /// Is called once for each level, from the bottom up.
    fn draw_in_3d(&self, _level: Level, _scene: &mut dyn SceneOverlay, _cx: &Cx<'_>) {}

    /// What a click on the map would select. The answer at the highest level wins.
    fn under_pointer(&self, _at: Pos2, _canvas: &Canvas<'_>, _shared: &Shared) -> Option<(Level, Selection)> {
        None
    }

    /// The box around what it has on the map, for fitting all data into view.
    fn bounds(&self, _shared: &Shared) -> Option<Bounds> {
        None
    }

    /// Takes the next click on the map, which then selects nothing.
    fn wants_place(&self) -> Option<PlaceRequest> {
        None
    }

    /// Whether a region that is drawn now is meant for the selection, which then stays selected.
    fn wants_region(&self, _shared: &Shared) -> bool {
        false
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct View {
    /// Names it in `station.json`, so it must never change.
    pub(crate) id: &'static str,
    pub(crate) title: &'static str,
    pub(crate) icon: &'static str,
    /// Orders the views. Up to 9, Ctrl and this digit shows it.
    pub(crate) number: u8,
    pub(crate) zone: Zone,
}

/// Where a view is until the operator moves it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Zone {
    /// The upper part, where views of the place lie side by side, and have no margin and no tab.
    Place,
    /// The tabs below, which are out of sight while the drawer is closed.
    Drawer,
    /// It is in no arrangement. When it is asked for, it takes the room of all the others.
    Alone,
}

/// A place where any feature may add widgets. They appear in the order of the list of features.
#[derive(Clone, Copy)]
pub(crate) enum Slot<'a> {
    TitleBar,
    /// It fills from right to left.
    TitleBarRight,
    StatusBar,
    /// The lists on the left, which have room for this many rows in all.
    Sidebar {
        rows: f32,
        /// What they left of that in the last frame. It is negative if they did not fit.
        spare_rows: f32,
    },
    /// For a panel along an edge of the views.
    AroundViews,
    /// The row above the place.
    PlaceTools,
    /// The row below the views.
    RegionBar,
    /// The row below that, which is always on screen.
    Strip,
    /// The region's bar has these, in this order.
    RegionFacts,
    RegionSteps,
    /// What can be done with the data, once it is here.
    RegionLaterSteps,
    RegionLinks,
    /// At its end, for what the facts leave unsaid.
    RegionCaveats,
    RegionDetails(&'a RegionShape),
    DatasetButtons(&'a Dataset),
    /// In the card of a marker that was found in a photo.
    FindDetails(&'a Find),
    /// Over the photo on show, which lies at `whole`.
    OverPhoto {
        photo: &'a Photo,
        whole: Rect,
    },
}

/// The running features, without the one that is being changed, if any.
#[derive(Clone, Copy, Default)]
pub(crate) struct Features<'a> {
    before: &'a [Box<dyn Feature>],
    after: &'a [Box<dyn Feature>],
}

impl<'a> Features<'a> {
    pub(crate) fn all(features: &'a [Box<dyn Feature>]) -> Self {
        Self { before: features, after: &[] }
    }

    /// One feature to change, and the others to read.
    pub(crate) fn split(features: &'a mut [Box<dyn Feature>], index: usize) -> (&'a mut dyn Feature, Self) {
        let (before, rest) = features.split_at_mut(index);
        let (chosen, after) = rest.split_at_mut(1);
        (chosen[0].as_mut(), Self { before, after })
    }

    pub(crate) fn iter(self) -> impl DoubleEndedIterator<Item = &'a dyn Feature> {
        self.before.iter().chain(self.after).map(Box::as_ref)
    }

    /// Lets a dialog read the state of the feature that opened it.
    pub(crate) fn get<F: Feature>(self) -> Option<&'a F> {
        self.iter().find_map(|feature| (feature as &dyn Any).downcast_ref())
    }
}
