// It is transparent where a scan shows the ground better.
uniform sampler2D picture;

in vec2 in_picture;

layout(location = 0) out vec4 pixel;

void main() {
    vec4 colour = texture(picture, in_picture);
    // Nearly all of a pixel at the edge is kept, so that no crack opens between the ground and a scan.
    if (colour.a < 0.05) {
        discard;
    }
    pixel = vec4(colour.rgb / colour.a, 1.0);
}
