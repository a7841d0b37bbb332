//! The labels of things on the map and in 3D. They are placed last, clear of each other, of symbols and of controls.

use eframe::egui::{Align2, Color32, Context, Id, Order, Painter, Pos2, Rect, Vec2, vec2};

use super::widgets;

const GAP: f32 = 3.0;

#[derive(Clone)]
struct Label {
    /// What it is put beside. With no size, it is put over that place.
    symbol: Rect,
    text: String,
    colour: Color32,
}

#[derive(Clone, Default)]
struct Pending {
    taken: Vec<Rect>,
    labels: Vec<Label>,
    /// Labels that cannot move. Their `symbol` is the room that the label itself takes.
    fixed: Vec<Label>,
}

fn with_pending<T>(ctx: &Context, change: impl FnOnce(&mut Option<Pending>) -> T) -> T {
    ctx.data_mut(|data| change(data.get_temp_mut_or_default(Id::unique("labels"))))
}

/// From now until [`draw`], labels and what they must keep clear of are remembered.
pub(crate) fn begin(ctx: &Context) {
    let floating = |memory: &eframe::egui::Memory| {
        let layers = memory.areas().visible_layer_ids().into_iter().filter(|layer| layer.order == Order::Middle);
        layers.filter_map(|layer| memory.area_rect(layer.id)).collect()
    };
    let taken = ctx.memory(floating);
    with_pending(ctx, |pending| *pending = Some(Pending { taken, ..Pending::default() }));
}

pub(crate) fn keep_clear(ctx: &Context, room: Rect) {
    with_pending(ctx, |pending| pending.as_mut().map(|pending| pending.taken.push(room)));
}

/// Of two labels that want the same room, the later one has it.
pub(crate) fn beside(ctx: &Context, symbol: Rect, text: String, colour: Color32) {
    keep_clear(ctx, symbol);
    with_pending(ctx, |pending| pending.as_mut().map(|pending| pending.labels.push(Label { symbol, text, colour })));
}

/// The same for a round symbol.
pub(crate) fn beside_dot(ctx: &Context, at: Pos2, radius: f32, text: String, colour: Color32) {
    beside(ctx, Rect::from_center_size(at, Vec2::splat(2.0 * radius)), text, colour);
}

/// For an area, which has no symbol.
pub(crate) fn over(ctx: &Context, at: Pos2, text: String, colour: Color32) {
    let label = Label { symbol: Rect::from_pos(at), text, colour };
    with_pending(ctx, |pending| pending.as_mut().map(|pending| pending.labels.push(label)));
}

/// For a label that has only one place, and gives way to all others.
pub(crate) fn if_free(ctx: &Context, plate: Rect, text: String, colour: Color32) {
    let label = Label { symbol: plate, text, colour };
    with_pending(ctx, |pending| pending.as_mut().map(|pending| pending.fixed.push(label)));
}

/// Where a label may go, the best first.
fn places(symbol: Rect, size: Vec2) -> impl Iterator<Item = Rect> {
    const AROUND: [(f32, f32); 8] =
        [(1.0, 0.0), (-1.0, 0.0), (0.0, -1.0), (0.0, 1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, -1.0), (-1.0, 1.0)];
    const OVER: [(f32, f32); 5] = [(0.0, 0.0), (0.0, -1.0), (0.0, 1.0), (0.0, -2.0), (0.0, 2.0)];
    let ways: &[_] = if symbol.area() > 0.0 { &AROUND } else { &OVER };
    let step = (symbol.size() + size) / 2.0 + Vec2::splat(GAP);
    ways.iter().map(move |&(x, y)| Rect::from_center_size(symbol.center() + step * vec2(x, y), size))
}

/// Leaves out a label for which there is no room. Returns all the room that is then taken.
pub(crate) fn draw(painter: &Painter) -> Vec<Rect> {
    let Pending { mut taken, labels, fixed } = with_pending(painter.ctx(), Option::take).unwrap_or_default();
    let view = painter.clip_rect();
    taken.retain(|room| room.intersects(view));
    let movable = labels.iter().rev().filter(|label| view.intersects(label.symbol));
    let movable = movable.map(|it| (it, Vec::from_iter(places(it.symbol, widgets::tag_size(painter, &it.text)))));
    for (Label { text, colour, .. }, places) in movable.chain(fixed.iter().map(|label| (label, vec![label.symbol]))) {
        let is_free = |own: &Rect| view.contains_rect(*own) && !taken.iter().any(|room| room.intersects(*own));
        if let Some(place) = places.into_iter().find(is_free) {
            taken.push(widgets::tag(painter, place.min, Align2::LEFT_TOP, text, *colour).expand(1.0));
        }
    }
    taken
}
