//! Colours, icons and widgets. Nothing here knows the station's state.

pub(crate) mod canvas;
pub(crate) mod cover;
pub(crate) mod dialogs;
pub mod guard;
pub(crate) mod icons;
pub(crate) mod labels;
pub(crate) mod lists;
pub(crate) mod mercator;
pub(crate) mod names;
pub(crate) mod pins;
pub(crate) mod plot;
pub(crate) mod press;
pub(crate) mod rates;
pub(crate) mod shape;
pub(crate) mod sparql;
pub mod theme;
pub(crate) mod widgets;
pub(crate) mod words;
