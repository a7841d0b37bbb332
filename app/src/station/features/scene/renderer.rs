//! Drawing with three-d. The scene goes into a texture when it changes; other frames only copy that texture.

use std::{
    collections::HashMap,
    convert::Infallible,
    sync::{
        Arc, Weak,
        atomic::{AtomicU64, Ordering},
    },
};

use eframe::{
    egui::{Color32, PaintCallbackInfo},
    glow::{self, HasContext},
};
use three_d::{
    ClearState, Context, CoreError, DepthTest, DepthTexture2D, Interpolation, Matrix4, Program, RenderStates,
    RenderTarget, ScissorBox, Texture2D, Vec3, VertexBuffer, Viewport, Wrapping, vec3,
};

use super::{
    cache::PatchKey,
    camera,
    colours::PointStyle,
    detail::{Draw, DrawList},
    ground::Ground,
    ground_renderer::GroundRenderer,
    patch::Patch,
};

static POINTS_DRAWN: AtomicU64 = AtomicU64::new(0);

/// How many points this process has had the graphics card draw. Benchmarks read it before and after a frame.
pub fn points_drawn() -> u64 {
    POINTS_DRAWN.load(Ordering::Relaxed)
}

/// All that goes into one picture of the scene.
pub(super) struct Drawing {
    pub(super) draw_list: DrawList,
    pub(super) style: PointStyle,
    pub(super) ground: Option<Arc<Ground>>,
    pub(super) clip_from_frame: Matrix4<f64>,
    pub(super) size: [u32; 2],
    pub(super) background: Color32,
}

struct Targets {
    size: [u32; 2],
    colours: Texture2D,
    depths: DepthTexture2D,
    lit: Texture2D,
}

pub(super) struct Renderer {
    context: Context,
    points: Program,
    ground: GroundRenderer,
    eye_dome: Program,
    copy: Program,
    targets: Option<Targets>,
    /// They last as long as their patch is in the cache. `None` for a patch that is clipped away.
    buffers: HashMap<PatchKey, (Weak<Patch>, Option<Buffers>)>,
    /// What the buffers were filled for.
    style: Option<PointStyle>,
}

type Buffers = (VertexBuffer<Vec3>, VertexBuffer<u32>);

fn buffers(context: &Context, Draw { key, patch, .. }: &Draw, style: &PointStyle) -> Option<Buffers> {
    let kept = |point: &usize| style.clip.as_ref().is_none_or(|clip| clip.contains(patch.place(*point)));
    let colours = style.scale.colours(key.0, patch);
    let (offsets, colours): (Vec<_>, Vec<_>) =
        (0..colours.len()).filter(kept).map(|point| (patch.offsets[point], colours[point])).unzip();
    (!offsets.is_empty())
        .then(|| (VertexBuffer::new_with_data(context, &offsets), VertexBuffer::new_with_data(context, &colours)))
}

fn flat() -> RenderStates {
    RenderStates { depth_test: DepthTest::Always, ..RenderStates::default() }
}

/// Drawing closures cannot fail, but three-d wants them to return a result.
fn write(target: &RenderTarget<'_>, within: ScissorBox, draw: impl FnOnce()) {
    let Ok(_) = target.write_partially::<Infallible>(within, || {
        draw();
        Ok(())
    });
}

impl Renderer {
    pub(super) fn new(gl: &Arc<glow::Context>) -> Result<Self, CoreError> {
        let context = Context::from_gl_context(gl.clone())?;
        let covering =
            |fragment| Program::from_source(&context, include_str!("../../../../../shaders/cover.vert"), fragment);
        Ok(Self {
            points: Program::from_source(
                &context,
                include_str!("../../../../../shaders/points.vert"),
                include_str!("../../../../../shaders/points.frag"),
            )?,
            ground: GroundRenderer::new(&context)?,
            eye_dome: covering(include_str!("../../../../../shaders/eye_dome.frag"))?,
            copy: covering(include_str!("../../../../../shaders/copy.frag"))?,
            context,
            targets: None,
            buffers: HashMap::new(),
            style: None,
        })
    }

    fn targets(&mut self, size @ [width, height]: [u32; 2]) -> Targets {
        let nearest = Interpolation::Nearest;
        let clamp = Wrapping::ClampToEdge;
        let texture =
            || Texture2D::new_empty::<[u8; 4]>(&self.context, width, height, nearest, nearest, None, clamp, clamp);
        self.targets.take().filter(|targets| targets.size == size).unwrap_or_else(|| Targets {
            size,
            colours: texture(),
            depths: DepthTexture2D::new::<f32>(&self.context, width, height, clamp, clamp),
            lit: texture(),
        })
    }

    pub(super) fn render(&mut self, Drawing { draw_list, style, ground, clip_from_frame, size, background }: &Drawing) {
        let size = *size;
        if self.style.replace(style.clone()).as_ref() != Some(style) {
            self.buffers.clear();
        }
        self.buffers.retain(|_, (patch, _)| patch.strong_count() > 0);
        let targets = self.targets(size);
        let viewport = Viewport::new_at_origo(size[0], size[1]);
        let scene = RenderTarget::new(targets.colours.as_color_target(None), targets.depths.as_depth_target());
        write(scene.clear(ClearState::color_and_depth(0.0, 0.0, 0.0, 0.0, 1.0)), viewport.into(), || {
            for draw in &draw_list.draws {
                let (filled_from, filled) = self.buffers.entry(draw.key).or_default();
                if filled_from.as_ptr() != Arc::as_ptr(&draw.patch) {
                    *filled_from = Arc::downgrade(&draw.patch);
                    *filled = buffers(&self.context, draw, style);
                }
                let Some((positions, colours)) = filled else { continue };
                self.points.use_uniform("clip_from_patch", draw.clip_from_patch);
                self.points.use_uniform("size_at_one_metre", draw.size_at_one_metre);
                self.points.use_uniform("least_size", draw_list.least_size);
                self.points.use_vertex_attribute("position", positions);
                self.points.use_vertex_attribute("packed_colour", colours);
                self.points.draw_with(RenderStates::default(), viewport, || {
                    draw_points(&self.context, (f64::from(positions.vertex_count()) * draw.share) as usize)
                });
            }
            if let Some(ground) = ground {
                self.ground.draw(&self.context, ground, *clip_from_frame, viewport);
            }
        });
        drop(scene);
        let Ok(_) = targets.lit.as_color_target(None).write::<Infallible>(|| {
            self.eye_dome.use_texture("colours", &targets.colours);
            self.eye_dome.use_depth_texture("depths", &targets.depths);
            self.eye_dome.use_uniform(
                "background",
                vec3(background.r(), background.g(), background.b()).map(|c| f32::from(c) / 255.0),
            );
            self.eye_dome.use_uniform("near_over_far", (camera::NEAR / camera::FAR) as f32);
            self.eye_dome.draw_with(flat(), viewport, || draw_cover(&self.context));
            Ok(())
        });
        self.targets = Some(targets);
    }

    /// Copies the last picture to the window.
    pub(super) fn present(&self, info: &PaintCallbackInfo) {
        let Some(targets) = &self.targets else { return };
        let [viewport, clip] = [info.viewport_in_pixels(), info.clip_rect_in_pixels()].map(|area| Viewport {
            x: area.left_px,
            y: area.from_bottom_px,
            width: area.width_px.max(0) as u32,
            height: area.height_px.max(0) as u32,
        });
        write(
            &RenderTarget::screen(&self.context, info.screen_size_px[0], info.screen_size_px[1]),
            clip.into(),
            || {
                self.copy.use_texture("picture", &targets.lit);
                self.copy.draw_with(flat(), viewport, || draw_cover(&self.context));
            },
        );
    }
}

/// three-d itself draws only triangles.
#[allow(unsafe_code)]
fn draw_points(context: &Context, count: usize) {
    POINTS_DRAWN.fetch_add(count as u64, Ordering::Relaxed);
    // SAFETY: the context is current inside a paint callback, and both bound buffers hold `count` vertices or more.
    unsafe {
        if !context.version().is_embedded {
            context.enable(glow::PROGRAM_POINT_SIZE);
        }
        context.draw_arrays(glow::POINTS, 0, count as i32);
    }
}

/// The covering triangle has no attributes, but a core context still wants a vertex array bound.
#[allow(unsafe_code)]
fn draw_cover(context: &Context) {
    // SAFETY: the context is current inside a paint callback, and the shader reads no buffer.
    unsafe {
        if let Ok(array) = context.create_vertex_array() {
            context.bind_vertex_array(Some(array));
            context.draw_arrays(glow::TRIANGLES, 0, 3);
            context.delete_vertex_array(array);
        }
    }
}
