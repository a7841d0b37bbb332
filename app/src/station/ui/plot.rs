//! Pieces of plots.

use eframe::egui::{Color32, Mesh, Pos2, pos2};

/// Fills from a line down to `bottom`.
pub(crate) fn area_under(line: &[Pos2], bottom: f32, colour: Color32) -> Mesh {
    let mut mesh = Mesh::default();
    for (at, first) in line.iter().zip((0..).step_by(2)) {
        mesh.colored_vertex(*at, colour);
        mesh.colored_vertex(pos2(at.x, bottom), colour);
        if first > 0 {
            mesh.indices.extend([first - 2, first - 1, first, first - 1, first, first + 1]);
        }
    }
    mesh
}
