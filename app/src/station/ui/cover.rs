//! What the card leaves in sight of the view under it.

use eframe::egui::{Context, Id, Rect};

const LEAST_WIDTH: f32 = 200.0;

pub(crate) fn set_card(ctx: &Context, card: Option<Rect>) {
    ctx.data_mut(|data| data.insert_temp(Id::unique("cover"), card));
}

/// Where the card's left edge is or is about to be. It is known before the card has been drawn.
pub(crate) fn set_card_edge(ctx: &Context, left: Option<f32>) {
    ctx.data_mut(|data| data.insert_temp(Id::unique("card's edge"), left));
}

/// How much of a view's width lies beyond that edge. It is 0 if too little would be left.
pub(crate) fn width_under_card(ctx: &Context, view: Rect) -> f32 {
    let left = ctx.data(|data| data.get_temp::<Option<f32>>(Id::unique("card's edge"))).flatten();
    left.filter(|left| (view.left() + LEAST_WIDTH..view.right()).contains(left)).map_or(0.0, |left| view.right() - left)
}

/// The share of a view that is to the left of the card. It is 1 if the card is not level with its middle, or leaves too little.
pub(crate) fn share_in_sight(ctx: &Context, view: Rect) -> f32 {
    let card = ctx.data(|data| data.get_temp::<Option<Rect>>(Id::unique("cover"))).flatten();
    let is_in_the_way = |card: &Rect| {
        card.y_range().contains(view.center().y) && (view.left() + LEAST_WIDTH..view.right()).contains(&card.left())
    };
    card.filter(is_in_the_way).map_or(1.0, |card| (card.left() - view.left()) / view.width())
}
