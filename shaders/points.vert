// Positions are relative to their patch, and the matrix is made in 64 bits, so nothing jitters far from the origin.
uniform mat4 clip_from_patch;
// The size in pixels, at a distance of one metre, that closes the gaps between the cloud's points.
uniform float size_at_one_metre;
// The size that closes the gaps left by finer patches that are not drawn.
uniform float least_size;

in vec3 position;
in uint packed_colour;

flat out vec3 colour;

void main() {
    gl_Position = clip_from_patch * vec4(position, 1.0);
    gl_PointSize = clamp(size_at_one_metre / gl_Position.w, least_size, 40.0);
    colour = vec3(uvec3(packed_colour, packed_colour >> 8, packed_colour >> 16) & 255u) / 255.0;
}
