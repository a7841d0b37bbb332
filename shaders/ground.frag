// It is transparent where a scan shows the ground better.
uniform sampler2D picture;

in vec2 in_picture;

layout(location = 0) out vec4 pixel;

void main() {
    vec4 colour = texture(picture, in_picture);
    if (colour.a < 0.5) {
        discard;
    }
    pixel = vec4(colour.rgb / colour.a, 1.0);
}
