//! Small pieces that the views share. Each control gets an accessible name without its icon.

use eframe::egui::{
    self, Align, Align2, Button, Color32, Frame, Label, Layout, Painter, Pos2, Rect, Response, RichText, Role, Ui,
    UiBuilder, Vec2, WidgetInfo, vec2,
};

pub(crate) use muster_spatial::text::shortened;

use super::{
    press,
    theme::{self, palette},
};

pub(crate) fn named(mut response: Response, kind: Role, name: &str) -> Response {
    if kind == Role::Button && response.sense.senses_click() && !response.sense.senses_drag() {
        press::follow(&mut response, name);
    }
    response.widget_info(|| WidgetInfo::labeled(kind, response.enabled(), name));
    response
}

pub(crate) fn button(ui: &mut Ui, icon: &str, name: &str) -> Response {
    toggle(ui, icon, name, false)
}

pub(crate) fn toggle(ui: &mut Ui, icon: &str, name: &str, on: bool) -> Response {
    named(ui.add(Button::new(format!("{icon}  {name}")).selected(on)), Role::Button, name)
}

/// A toggle that has its name beside its icon if there is room for `words`, and else as a tooltip.
pub(crate) fn tool(ui: &mut Ui, icon: &str, name: &str, on: bool, words: bool) -> Response {
    if words {
        return toggle(ui, icon, name, on);
    }
    named(ui.add(Button::new(icon).selected(on)), Role::Button, name).on_hover_text(name)
}

/// Gives painted words an accessible name.
pub(crate) fn caption(ui: &Ui, plate: Rect, id: &str, words: &str) {
    named(ui.interact(plate, ui.scope_id().with(id), egui::Sense::hover()), Role::Label, words);
}

pub(crate) fn text_field(ui: &mut Ui, name: &str, text: &mut String, hint: &str) -> Response {
    let field = egui::TextEdit::singleline(text).hint_text(hint).desired_width(f32::INFINITY).margin(5);
    named(ui.add(field), Role::TextInput, name)
}

pub(crate) fn entered(field: &Response) -> bool {
    field.lost_focus() && field.ctx.input(|input| input.key_pressed(egui::Key::Enter))
}

/// The one thing to do next.
pub(crate) fn primary(ui: &mut Ui, icon: &str, name: &str) -> Response {
    let colours = palette(ui.ctx());
    let text = RichText::new(format!("{icon}  {name}")).font(theme::strong(13.0)).color(colours.on_accent);
    named(ui.add(Button::new(text).fill(colours.accent)), Role::Button, name)
}

/// A button for what moves a vehicle or destroys data. It returns true once, when it has been held down long enough.
pub(crate) fn hold(ui: &mut Ui, icon: &str, name: &str, main: bool) -> bool {
    const SECS: f64 = 0.7;
    let button = if main { primary(ui, icon, name) } else { button(ui, icon, name) };
    let (now, keyed) =
        ui.input(|input| (input.time, input.key_down(egui::Key::Space) || input.key_down(egui::Key::Enter)));
    let pressed = press::is_on(&button, name) && ui.input(|input| input.pointer.primary_down());
    if !(pressed || button.has_focus() && keyed) {
        ui.data_mut(|data| data.remove::<f64>(button.id));
        return false;
    }
    let share = (now - ui.data_mut(|data| *data.get_temp_mut_or(button.id, now))) / SECS;
    let filled = button.rect.with_max_x(button.rect.left() + button.rect.width() * share.clamp(0.0, 1.0) as f32);
    ui.painter().rect_filled(filled, 5, palette(ui.ctx()).text.gamma_multiply(0.35));
    ui.ctx().request_repaint();
    if share >= 1.0 {
        ui.data_mut(|data| data.insert_temp(button.id, f64::INFINITY));
    }
    share >= 1.0
}

/// One line of text, cut short to fit a rectangle. Returns the room that it took.
pub(crate) fn cell(ui: &Ui, rect: Rect, text: &str, font: &egui::FontId, colour: Color32) -> Rect {
    let mut job = egui::text::LayoutJob::simple_singleline(text.to_owned(), font.clone(), colour);
    job.wrap = egui::text::TextWrapping::truncate_at_width((rect.width() - 8.0).max(0.0));
    let galley = ui.painter().layout_job(job);
    let taken = Align2::LEFT_CENTER.anchor_size(rect.left_center() + vec2(4.0, 0.0), galley.size());
    if rect.width() > 24.0 {
        ui.painter().galley(taken.min, galley, colour);
    }
    taken
}

/// A row of a form, with its name on the left.
pub(crate) fn field<R>(ui: &mut Ui, name: &str, add: impl FnOnce(&mut Ui) -> R) {
    ui.horizontal(|ui| {
        let (_, space) = ui.allocate_space(vec2(68.0, 24.0));
        let colour = ui.visuals().weak_text_color();
        ui.painter().text(space.left_center(), Align2::LEFT_CENTER, name, egui::FontId::proportional(13.0), colour);
        add(ui);
    });
}

/// A row of a form with a list to choose from. `other` is shown for a value that is not in it.
pub(crate) fn choice<T: PartialEq + Clone>(
    ui: &mut Ui,
    name: &str,
    value: &mut T,
    choices: &[(T, String)],
    other: &str,
) {
    let shown = choices.iter().find(|(choice, _)| choice == value).map_or(other, |(_, words)| words);
    field(ui, name, |ui| {
        let list = egui::ComboBox::from_id_salt(name)
            .width(ui.available_width())
            .height(400.0)
            .truncate()
            .selected_text(shown)
            .show_ui(ui, |ui| {
                for (choice, words) in choices.iter() {
                    ui.selectable_value(value, choice.clone(), words);
                }
            });
        named(list.response, Role::ComboBox, name);
    });
}

pub(crate) fn icon_button(ui: &mut Ui, icon: &str, name: &str) -> Response {
    named(ui.button(icon), Role::Button, name).on_hover_text(name)
}

pub(crate) fn muted(text: impl Into<String>) -> RichText {
    RichText::new(text).weak()
}

pub(crate) fn strong(text: impl Into<String>) -> RichText {
    RichText::new(text).font(theme::strong(13.0))
}

/// A state, in an icon and a word as well as a colour.
pub(crate) fn state(ui: &mut Ui, icon: &str, text: &str, colour: Color32) -> Response {
    named(ui.label(RichText::new(format!("{icon} {text}")).color(colour)), Role::Label, text)
}

pub(crate) fn section(ui: &mut Ui, title: &str) {
    ui.add_space(6.0);
    ui.label(muted(title).font(theme::strong(12.0)));
}

/// Says why a view is empty, and what to do about it.
pub(crate) fn empty(ui: &mut Ui, icon: &str, why: &str, next: &str) {
    ui.vertical_centered(|ui| {
        ui.add_space((ui.available_height() / 2.0 - 52.0).max(4.0));
        ui.label(muted(icon).size(28.0));
        ui.label(strong(why));
        ui.label(muted(next));
    });
}

pub(crate) fn to_the_right<R>(ui: &mut Ui, add: impl FnOnce(&mut Ui) -> R) -> R {
    ui.with_layout(Layout::right_to_left(Align::Center), add).inner
}

/// The frame of anything that floats over a view.
pub(crate) fn floating(ctx: &egui::Context) -> Frame {
    let colours = palette(ctx);
    Frame::new().fill(colours.panel).stroke((1.0, colours.line)).corner_radius(7)
}

/// A row of controls that floats in a corner of a view.
pub(crate) fn toolbar(ui: &mut Ui, view: Rect, corner: Align2, add: impl FnOnce(&mut Ui)) {
    let layout = if corner.x() == Align::Max {
        Layout::right_to_left(Align::Center)
    } else {
        Layout::left_to_right(Align::Center)
    };
    let strip = corner.align_size_within_rect(vec2(view.width() - 16.0, 32.0), view.shrink(8.0));
    let mut ui = ui.new_child(UiBuilder::new().id_salt(corner).max_rect(strip).layout(layout));
    let bar = floating(ui.ctx()).inner_margin(3).show(&mut ui, |ui| {
        ui.spacing_mut().item_spacing.x = 3.0;
        add(ui);
    });
    super::labels::keep_clear(ui.ctx(), bar.response.rect);
}

/// The room for a view's second toolbar, which goes under the first when the view is narrower than both.
pub(crate) fn beside_or_below(view: Rect, both: f32) -> Rect {
    view.with_min_y(view.top() + if view.width() < both { 40.0 } else { 0.0 })
}

const TAG_PADDING: Vec2 = vec2(6.0, 3.0);

pub(crate) fn tag_size(painter: &Painter, text: &str) -> Vec2 {
    painter.layout_no_wrap(text.to_owned(), theme::small(), Color32::PLACEHOLDER).size() + 2.0 * TAG_PADDING
}

/// Text on a plate, so that it can be read over anything. Returns the plate.
pub(crate) fn tag(painter: &Painter, at: Pos2, anchor: Align2, text: &str, colour: Color32) -> Rect {
    let galley = painter.layout_no_wrap(text.to_owned(), theme::small(), colour);
    let plate = anchor.anchor_size(at, galley.size() + 2.0 * TAG_PADDING);
    painter.rect_filled(plate, 4, palette(painter.ctx()).panel.gamma_multiply(0.92));
    painter.galley(plate.min + TAG_PADDING, galley, colour);
    super::labels::keep_clear(painter.ctx(), plate);
    plate
}

/// A name, and beside it a value that can be selected and copied.
pub(crate) fn fact(ui: &mut Ui, name: &str, value: impl Into<String>) {
    ui.horizontal_top(|ui| {
        let (_, space) = ui.allocate_space(vec2(68.0, 16.0));
        ui.painter().text(
            space.left_top(),
            Align2::LEFT_TOP,
            name,
            egui::FontId::proportional(13.0),
            ui.visuals().weak_text_color(),
        );
        ui.vertical(|ui| ui.add(Label::new(value.into()).wrap().selectable(true)));
    });
}

/// Swatches with their words, on a plate in the upper left of `room`.
pub(crate) fn legend(ui: &Ui, room: Rect, rows: &[(String, Color32)]) {
    const MOST_ROWS: usize = 8;
    const ROW: f32 = 16.0;
    let (colours, painter) = (palette(ui.ctx()), ui.painter_at(room));
    let more = (rows.len() > MOST_ROWS).then(|| (format!("and {} more", rows.len() - MOST_ROWS), Color32::TRANSPARENT));
    let rows = Vec::from_iter(rows.iter().take(MOST_ROWS).chain(&more));
    let galleys = Vec::from_iter(
        rows.iter().map(|(words, _)| painter.layout_no_wrap(words.clone(), theme::small(), colours.text)),
    );
    let Some(width) = galleys.iter().map(|galley| galley.size().x).reduce(f32::max) else { return };
    let plate = Rect::from_min_size(room.min, vec2(width + 28.0, ROW * rows.len() as f32 + 12.0));
    painter.rect_filled(plate, 4, colours.panel.gamma_multiply(0.92));
    super::labels::keep_clear(ui.ctx(), plate);
    for (number, ((words, colour), galley)) in rows.into_iter().zip(galleys).enumerate() {
        let row = Rect::from_min_size(plate.min + vec2(6.0, 6.0 + ROW * number as f32), vec2(width + 16.0, ROW));
        let swatch = Rect::from_center_size(row.left_center() + vec2(5.0, 0.0), Vec2::splat(10.0));
        painter.rect(swatch, 2, *colour, (f32::from(number < MOST_ROWS), colours.line), egui::StrokeKind::Outside);
        painter.galley(row.left_center() + vec2(16.0, -galley.size().y / 2.0), galley, colours.text);
        caption(ui, row, &format!("legend {number}"), &format!("Legend: {words}"));
    }
}

/// A strip across the top of the views, for something that waits for the operator.
pub(crate) fn banner(ui: &mut Ui, id: &'static str, add: impl FnOnce(&mut Ui)) {
    let frame = Frame::new().fill(palette(ui.ctx()).raised).inner_margin(egui::Margin::symmetric(12, 3));
    egui::Panel::top(id).frame(frame).show(ui, |ui| ui.horizontal(add));
}

/// A warning in small print.
pub(crate) fn warning(ui: &mut Ui, words: &str) {
    let text = format!("{} {}.", super::icons::WARNING, crate::format::capitalised(words));
    named(ui.add(Label::new(RichText::new(text).small().color(palette(ui.ctx()).warning)).wrap()), Role::Label, words);
}
