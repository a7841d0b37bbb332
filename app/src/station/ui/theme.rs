//! Every colour, as a named role, and the type and spacing that go with them.

use std::sync::Arc;

use eframe::egui::{
    self, Color32, CornerRadius, FontData, FontDefinitions, FontFamily, FontId, Stroke, TextStyle, Theme, Visuals, vec2,
};

pub struct Palette {
    /// Behind the views, and in fields.
    pub ground: Color32,
    pub panel: Color32,
    /// Buttons, and whatever lies on a panel.
    pub raised: Color32,
    pub hovered: Color32,
    pub line: Color32,
    pub text: Color32,
    pub muted: Color32,
    pub accent: Color32,
    pub on_accent: Color32,
    pub selected: Color32,
    pub good: Color32,
    pub warning: Color32,
    pub bad: Color32,
    /// Tells agents apart.
    pub agents: [Color32; 6],
    pub map: MapPalette,
}

pub struct MapPalette {
    pub void: Color32,
    /// How much of the void lies over map tiles, so that lines in the theme's colours show on any of them.
    pub veil: f32,
    pub open: Color32,
    pub road: Color32,
    pub building: Color32,
    pub trees: Color32,
    pub water: Color32,
    pub grass: Color32,
    pub bare: Color32,
    pub built_up: Color32,
    /// Buildings on a street map, which must not outshine its roads.
    pub roofs: Color32,
    pub main_road: Color32,
    pub road_edge: Color32,
    pub path: Color32,
    pub border: Color32,
    pub water_name: Color32,
    pub contour: Color32,
    pub contour_name: Color32,
    /// Over the steepest slopes that face the sun, and those that face away.
    pub sunlight: Color32,
    pub shadow: Color32,
    /// Level ground in 3D, where there is no picture of it.
    pub ground: Color32,
}

const fn rgb(hex: u32) -> Color32 {
    Color32::from_rgb((hex >> 16) as u8, (hex >> 8) as u8, hex as u8)
}

const fn translucent(hex: u32, alpha: u8) -> Color32 {
    Color32::from_rgba_unmultiplied_const((hex >> 16) as u8, (hex >> 8) as u8, hex as u8, alpha)
}

/// Over the window, behind a dialog, in both themes.
pub(crate) const BACKDROP: Color32 = translucent(0, 130);

/// The classes of points, in both themes: none, ground, low and high vegetation, building, noise, water, road, other.
pub(crate) const CLASSES: [Color32; 9] = [
    rgb(0xa8adb4),
    rgb(0xb08d5f),
    rgb(0xa5cf6b),
    rgb(0x3c9450),
    rgb(0xe5694f),
    rgb(0xe060d0),
    rgb(0x4a90e2),
    rgb(0x6b7280),
    rgb(0xe8cf55),
];
/// Tells clouds apart, in both themes. One agent can have made several.
pub(crate) const CLOUD_COLOURS: [Color32; 7] =
    [rgb(0x56b4e9), rgb(0xe69f00), rgb(0x009e73), rgb(0xcc79a7), rgb(0xf0e442), rgb(0x0072b2), rgb(0xd55e00)];

/// In both themes: a great and a small loss of height, and a small and a great gain.
pub(crate) const CHANGES: [Color32; 4] = [rgb(0xc4161c), rgb(0xf7a04a), rgb(0x6cc0ea), rgb(0x1c56c8)];
/// Over the map's ground that has not changed. Ground that is unknown is left as it is.
pub(crate) const UNCHANGED_VEIL: Color32 = translucent(0xa8a8a8, 190);
/// Points on ground that has not changed, and on ground that is unknown.
pub(crate) const UNCHANGED: Color32 = rgb(0xb9b9b9);
pub(crate) const UNKNOWN: Color32 = rgb(0x464646);

pub const DARK: Palette = Palette {
    ground: rgb(0x0f1114),
    panel: rgb(0x181b1f),
    raised: rgb(0x272b31),
    hovered: rgb(0x343941),
    line: rgb(0x31363d),
    text: rgb(0xe6e8eb),
    muted: rgb(0x9ba3ad),
    accent: rgb(0x62a8ff),
    on_accent: rgb(0x08121f),
    selected: rgb(0x1d3350),
    good: rgb(0x5ccb8a),
    warning: rgb(0xf2b84b),
    bad: rgb(0xff8078),
    agents: [rgb(0xd5dae1), rgb(0x45cfc4), rgb(0xc49bff), rgb(0xff94bd), rgb(0xb5d65a), rgb(0xf5a06b)],
    map: MapPalette {
        void: rgb(0x14171a),
        veil: 0.5,
        open: rgb(0x282d31),
        road: rgb(0x4a5058),
        building: rgb(0x6b727b),
        trees: rgb(0x27392f),
        water: rgb(0x1e3850),
        grass: rgb(0x29342e),
        bare: rgb(0x35342f),
        built_up: rgb(0x2b2f34),
        roofs: rgb(0x353a41),
        main_road: rgb(0x756c5a),
        road_edge: rgb(0x1b1e22),
        path: rgb(0x8f8676),
        border: rgb(0x6f6a80),
        water_name: rgb(0x8ab8e0),
        contour: translucent(0xc9a877, 105),
        contour_name: rgb(0xc9a877),
        sunlight: translucent(0xffffff, 70),
        shadow: translucent(0x000000, 130),
        ground: rgb(0x5f6a5c),
    },
};

pub const LIGHT: Palette = Palette {
    ground: rgb(0xeef0f3),
    panel: rgb(0xffffff),
    raised: rgb(0xe6e9ed),
    hovered: rgb(0xd7dce2),
    line: rgb(0xc8cdd4),
    text: rgb(0x000000),
    muted: rgb(0x505862),
    accent: rgb(0x0b57c2),
    on_accent: rgb(0xffffff),
    selected: rgb(0xd6e6fc),
    good: rgb(0x116b39),
    warning: rgb(0x855200),
    bad: rgb(0xb4231b),
    agents: [rgb(0x39404a), rgb(0x006b64), rgb(0x6d35c2), rgb(0xad1f5c), rgb(0x4d6600), rgb(0x9c4200)],
    map: MapPalette {
        void: rgb(0xf4f5f7),
        veil: 0.2,
        open: rgb(0xe4e4de),
        road: rgb(0xffffff),
        building: rgb(0xa9a8a4),
        trees: rgb(0xc2d8bb),
        water: rgb(0xaccdea),
        grass: rgb(0xd3e2c8),
        bare: rgb(0xe6dfca),
        built_up: rgb(0xe0dedb),
        roofs: rgb(0xc6c3bd),
        main_road: rgb(0xffe2a0),
        road_edge: rgb(0xb4b2ac),
        path: rgb(0x8a6a48),
        border: rgb(0x9286a8),
        water_name: rgb(0x1c5484),
        contour: translucent(0x8a5a28, 150),
        contour_name: rgb(0x75491c),
        sunlight: translucent(0xffffff, 190),
        shadow: translucent(0x1c2430, 85),
        ground: rgb(0xc4c8bd),
    },
};

pub(crate) fn palette(ctx: &egui::Context) -> &'static Palette {
    if ctx.theme() == Theme::Dark { &DARK } else { &LIGHT }
}

/// What a picture that is made in the background depends on.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Look {
    is_dark: bool,
    /// The side of a map tile.
    pub(crate) tile_pixels: usize,
}

impl Look {
    pub(crate) fn of(ctx: &egui::Context) -> Self {
        // A tile is drawn at up to 1.4 times its size.
        Self { is_dark: ctx.theme() == Theme::Dark, tile_pixels: if ctx.pixels_per_point() < 1.3 { 352 } else { 576 } }
    }

    pub(crate) fn colours(self) -> &'static MapPalette {
        if self.is_dark { &DARK.map } else { &LIGHT.map }
    }
}

pub(crate) fn strong(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name("strong".into()))
}

pub(crate) fn small() -> FontId {
    FontId::proportional(12.0)
}

pub fn install(ctx: &egui::Context) {
    let mut fonts = FontDefinitions::default();
    let files: [(&str, &[u8]); 3] = [
        ("regular", include_bytes!("../../../../assets/fonts/Inter-Regular.otf")),
        ("semibold", include_bytes!("../../../../assets/fonts/Inter-SemiBold.otf")),
        ("icons", include_bytes!("../../../../assets/fonts/Phosphor.ttf")),
    ];
    fonts.font_data.extend(files.map(|(name, bytes)| (name.to_owned(), Arc::new(FontData::from_static(bytes)))));
    let fallbacks = fonts.families[&FontFamily::Proportional].clone();
    for (family, face) in [(FontFamily::Proportional, "regular"), (strong(0.0).family, "semibold")] {
        fonts.families.insert(family, [face, "icons"].map(String::from).into_iter().chain(fallbacks.clone()).collect());
    }
    ctx.set_fonts(fonts);
    for (theme, palette, base) in [(Theme::Dark, &DARK, Visuals::dark()), (Theme::Light, &LIGHT, Visuals::light())] {
        ctx.style_mut_of(theme, |style| {
            style.visuals = visuals(palette, base);
            style.text_styles.extend([
                (TextStyle::Small, small()),
                (TextStyle::Body, FontId::proportional(13.0)),
                (TextStyle::Button, FontId::proportional(13.0)),
                (TextStyle::Heading, strong(15.0)),
                (TextStyle::Monospace, FontId::monospace(12.0)),
            ]);
            style.spacing.item_spacing = vec2(8.0, 6.0);
            style.spacing.button_padding = vec2(8.0, 4.0);
            style.spacing.interact_size = vec2(24.0, 24.0);
            style.spacing.combo_height = 360.0;
            style.interaction.selectable_labels = false;
        });
    }
    // The station has its own commands for the scale, which it remembers.
    ctx.options_mut(|options| options.zoom_with_keyboard = false);
}

fn visuals(palette: &Palette, mut visuals: Visuals) -> Visuals {
    visuals.panel_fill = palette.panel;
    visuals.window_fill = palette.panel;
    visuals.extreme_bg_color = palette.ground;
    visuals.faint_bg_color = palette.ground;
    visuals.warn_fg_color = palette.warning;
    visuals.error_fg_color = palette.bad;
    visuals.hyperlink_color = palette.accent;
    visuals.weak_text_color = Some(palette.muted);
    visuals.window_stroke = Stroke::new(1.0, palette.line);
    visuals.selection.bg_fill = palette.selected;
    visuals.selection.stroke = Stroke::new(1.0, palette.accent);
    let widgets = &mut visuals.widgets;
    for (state, fill) in [
        (&mut widgets.noninteractive, palette.panel),
        (&mut widgets.inactive, palette.raised),
        (&mut widgets.hovered, palette.hovered),
        (&mut widgets.active, palette.hovered),
        (&mut widgets.open, palette.hovered),
    ] {
        state.bg_fill = fill;
        state.weak_bg_fill = fill;
        state.bg_stroke = Stroke::NONE;
        state.fg_stroke = Stroke::new(1.2, palette.text);
        state.corner_radius = CornerRadius::same(5);
        state.expansion = 0.0;
    }
    // An empty checkbox must show against its panel.
    widgets.inactive.bg_fill = palette.hovered;
    widgets.noninteractive.bg_stroke = Stroke::new(1.0, palette.line);
    visuals
}
