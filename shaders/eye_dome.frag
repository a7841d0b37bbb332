// Eye-dome lighting: a pixel is darkened by how far it lies behind its neighbours, which shows shape without normals.
uniform sampler2D colours;
uniform sampler2D depths;
uniform vec3 background;
// The distance to the neighbours, in texture coordinates.
uniform vec2 reach;
// The near plane's distance over the far plane's.
uniform float near_over_far;

in vec2 uv;

layout(location = 0) out vec4 pixel;

const float STRENGTH = 14.0;

// The logarithm of the distance, give or take a constant.
float remoteness(vec2 at) {
    return -log2(1.0 - texture(depths, at).r * (1.0 - near_over_far));
}

void main() {
    vec4 colour = texture(colours, uv);
    float own = remoteness(uv);
    float behind = 0.0;
    behind += max(0.0, own - remoteness(uv + vec2(reach.x, 0.0)));
    behind += max(0.0, own - remoteness(uv - vec2(reach.x, 0.0)));
    behind += max(0.0, own - remoteness(uv + vec2(0.0, reach.y)));
    behind += max(0.0, own - remoteness(uv - vec2(0.0, reach.y)));
    pixel = vec4(mix(background, colour.rgb * mix(0.45, 1.06, exp(-STRENGTH * behind)), colour.a), 1.0);
}
