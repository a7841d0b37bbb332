//! What the card leaves in sight of the view under it.

use eframe::egui::{Context, Id, Rect};

const LEAST_WIDTH: f32 = 200.0;

pub(crate) fn set_card(ctx: &Context, card: Option<Rect>) {
    ctx.data_mut(|data| data.insert_temp(Id::unique("cover"), card));
}

/// The part of a view to the left of the card, or all of it if the card is not over its middle or leaves too little.
pub(crate) fn in_sight(ctx: &Context, view: Rect) -> Rect {
    let card = ctx.data(|data| data.get_temp::<Option<Rect>>(Id::unique("cover"))).flatten();
    let is_in_the_way = |card: &Rect| {
        card.y_range().contains(view.center().y) && (view.left() + LEAST_WIDTH..view.right()).contains(&card.left())
    };
    card.filter(is_in_the_way).map_or(view, |card| view.with_max_x(card.left()))
}
