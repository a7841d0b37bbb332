//! One picture, which can be zoomed and moved.

use eframe::egui::{Color32, CursorIcon, Painter, Pos2, Rect, Response, Vec2, pos2};

use super::pictures::Picture;

const MOST_ZOOM: f32 = 64.0;
/// At which a find is shown.
const CLOSE_ZOOM: f32 = 4.0;

pub(super) struct Stage {
    /// 1 fits the picture in the view.
    pub(super) zoom: f32,
    /// The spot in the middle of the view. The picture spans 0 to 1.
    middle: Pos2,
    pub(super) wants_all_pixels: bool,
    /// When the picture itself came on screen, by egui's clock. It is infinite once that has been reported.
    pub(super) shown_since: Option<f64>,
}

impl Default for Stage {
    fn default() -> Self {
        Self { zoom: 1.0, middle: pos2(0.5, 0.5), wants_all_pixels: false, shown_since: None }
    }
}

impl Stage {
    pub(super) fn at([x, y]: [f64; 2]) -> Self {
        Self { zoom: CLOSE_ZOOM, middle: pos2(x as f32, y as f32), ..Self::default() }
    }

    pub(super) fn zoom_by(&mut self, factor: f32) {
        self.zoom = (self.zoom * factor).clamp(1.0, MOST_ZOOM);
    }

    /// Where the whole picture lies. No edge of it is further in than it need be.
    fn rect(&mut self, view: Rect, pixels: Vec2) -> Rect {
        let size = pixels * (view.size() / pixels).min_elem() * self.zoom;
        let margin = (view.size() / size / 2.0).min(Vec2::splat(0.5));
        self.middle = self.middle.clamp(margin.to_pos2(), pos2(1.0, 1.0) - margin);
        Rect::from_min_size(view.center() - self.middle.to_vec2() * size, size)
    }

    /// Follows the pointer and the wheel, and returns where the whole picture then lies.
    pub(super) fn steer(&mut self, response: &Response, pixels: Vec2) -> Rect {
        let (view, before) = (response.rect, self.rect(response.rect, pixels));
        self.middle -= response.drag_delta() / before.size();
        if let Some(pointer) = response.hover_pos() {
            let wheel = response.ctx.input(|input| input.zoom_delta() * (input.smooth_scroll_delta().y / 200.0).exp());
            let zoom = self.zoom;
            self.zoom_by(wheel);
            // The spot under the pointer stays there.
            self.middle += (pointer - view.center()) / before.size() * (1.0 - zoom / self.zoom);
        }
        response.clone().on_hover_cursor(if response.dragged() { CursorIcon::Grabbing } else { CursorIcon::Crosshair });
        self.rect(view, pixels)
    }
}

pub(super) fn paint(painter: &Painter, picture: &Picture, whole: Rect) {
    for (part, texture) in &picture.tiles {
        let rect = Rect::from_min_max(whole.lerp_inside(part.min.to_vec2()), whole.lerp_inside(part.max.to_vec2()));
        if rect.intersects(painter.clip_rect()) {
            painter.image(texture.id(), rect, Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0)), Color32::WHITE);
        }
    }
}

/// Where a spot of a picture is on screen.
pub(super) fn on_screen(whole: Rect, spot: [f64; 2]) -> Pos2 {
    whole.lerp_inside(spot.map(|share| share as f32))
}
