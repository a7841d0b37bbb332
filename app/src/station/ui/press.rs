//! Which button a press belongs to.
//!
//! egui drops a click that lasts over 0.8 s, that slips by a few points, or during which something appears earlier in the
//! layout. A hurried hand does the first two, and a live window the third. So a button is also known by its name and place.

use eframe::egui::{Context, Id, InputState, Pos2, Response, response::Flags};

#[derive(Clone)]
struct Press {
    name: String,
    at: Pos2,
}

fn id() -> Id {
    Id::unique("pressed button")
}

/// Whether the latest press began on this button, and the pointer is still on it.
pub(super) fn is_on(button: &Response, name: &str) -> bool {
    let began_here = |press: Press| press.name == name && button.rect.contains(press.at);
    button.enabled() && button.contains_pointer() && button.ctx.data(|data| data.get_temp(id())).is_some_and(began_here)
}

/// Forgets the last press when another begins. It comes before any button is drawn.
pub(crate) fn begin_frame(ctx: &Context) {
    if ctx.input(|input| input.pointer.primary_pressed()) {
        ctx.data_mut(|data| data.remove::<Press>(id()));
    }
}

/// Makes the button clicked if a press began on it and has ended on it.
pub(super) fn follow(button: &mut Response, name: &str) {
    let (began_at, has_ended) = button.ctx.input(|InputState { pointer, .. }| {
        (pointer.press_origin().filter(|_| pointer.primary_pressed()), pointer.primary_released())
    });
    if let Some(at) = began_at.filter(|_| button.is_pointer_button_down_on()) {
        button.ctx.data_mut(|data| data.insert_temp(id(), Press { name: name.into(), at }));
    } else if has_ended && is_on(button, name) {
        button.flags.insert(Flags::FAKE_PRIMARY_CLICKED);
    }
}
