//! The ground's mesh and picture on the graphics card.

use std::sync::Arc;

use three_d::{
    Context, CoreError, CpuTexture, ElementBuffer, Matrix4, Program, RenderStates, Texture2D, TextureData, Vec2, Vec3,
    VertexBuffer, Viewport, Wrapping, vec2, vec3,
};

use super::ground::{CORNERS, Ground};

struct Uploaded {
    ground: Arc<Ground>,
    positions: VertexBuffer<Vec3>,
    spots: VertexBuffer<Vec2>,
    triangles: ElementBuffer<u32>,
    picture: Texture2D,
}

pub(super) struct GroundRenderer {
    program: Program,
    uploaded: Option<Uploaded>,
}

impl Uploaded {
    fn new(context: &Context, ground: &Arc<Ground>) -> Self {
        let side = ground.picture.len().isqrt();
        let corners = || (0..CORNERS * CORNERS).map(|corner| (corner % CORNERS, corner / CORNERS));
        let position = |(column, row): (usize, usize)| {
            vec3(
                ground.offsets[column] as f32,
                -ground.offsets[row] as f32,
                ground.heights[row * CORNERS + column].unwrap_or(0.0),
            )
        };
        // The outermost corners lie in the middles of the outermost pixels. three-d turns a picture upside down.
        let share = |number: usize| (0.5 + (number * (side - 1)) as f32 / (CORNERS - 1) as f32) / side as f32;
        let squares =
            corners().filter(|(column, row)| column.max(row) + 1 < CORNERS).map(|(column, row)| row * CORNERS + column);
        let triangles = squares
            .flat_map(|first| [[first, first + CORNERS, first + 1], [first + 1, first + CORNERS, first + CORNERS + 1]]);
        let known = triangles.filter(|corners| corners.iter().all(|corner| ground.heights[*corner].is_some()));
        let picture = CpuTexture {
            data: TextureData::RgbaU8(ground.picture.clone()),
            width: side as u32,
            height: side as u32,
            wrap_s: Wrapping::ClampToEdge,
            wrap_t: Wrapping::ClampToEdge,
            mipmap: None,
            ..CpuTexture::default()
        };
        Self {
            ground: ground.clone(),
            positions: VertexBuffer::new_with_data(context, &Vec::from_iter(corners().map(position))),
            spots: VertexBuffer::new_with_data(
                context,
                &Vec::from_iter(corners().map(|(column, row)| vec2(share(column), 1.0 - share(row)))),
            ),
            triangles: ElementBuffer::new_with_data(
                context,
                &Vec::from_iter(known.flatten().map(|corner| corner as u32)),
            ),
            picture: Texture2D::new(context, &picture),
        }
    }
}

impl GroundRenderer {
    pub(super) fn new(context: &Context) -> Result<Self, CoreError> {
        let sources =
            [include_str!("../../../../../shaders/ground.vert"), include_str!("../../../../../shaders/ground.frag")];
        Ok(Self { program: Program::from_source(context, sources[0], sources[1])?, uploaded: None })
    }

    pub(super) fn draw(
        &mut self,
        context: &Context,
        ground: &Arc<Ground>,
        clip_from_frame: Matrix4<f64>,
        viewport: Viewport,
    ) {
        self.uploaded.take_if(|old| !Arc::ptr_eq(&old.ground, ground));
        let uploaded = self.uploaded.get_or_insert_with(|| Uploaded::new(context, ground));
        let clip_from_ground =
            clip_from_frame * Matrix4::from_translation(vec3(ground.middle[0], ground.middle[1], 0.0));
        let Some(matrix) = clip_from_ground.cast::<f32>().filter(|_| uploaded.triangles.count() > 0) else { return };
        self.program.use_uniform("clip_from_ground", matrix);
        self.program.use_texture("picture", &uploaded.picture);
        self.program.use_vertex_attribute("position", &uploaded.positions);
        self.program.use_vertex_attribute("spot", &uploaded.spots);
        self.program.draw_elements(RenderStates::default(), viewport, &uploaded.triangles);
    }
}
