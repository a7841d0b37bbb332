// Positions are relative to the middle of the mesh, and the matrix is made in 64 bits.
uniform mat4 clip_from_ground;

in vec3 position;
in vec2 spot;

out vec2 in_picture;

void main() {
    gl_Position = clip_from_ground * vec4(position, 1.0);
    in_picture = spot;
}
