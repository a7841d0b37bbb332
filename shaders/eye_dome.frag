// Eye-dome lighting: a pixel is darkened by how far it lies behind its neighbours, which shows shape without normals.
uniform sampler2D colours;
uniform sampler2D depths;
uniform vec3 background;
// The near plane's distance over the far plane's.
uniform float near_over_far;

layout(location = 0) out vec4 pixel;

const float STRENGTH = 20.0;

// The near plane's distance over this pixel's.
float nearness(ivec2 at) {
    return 1.0 - texelFetch(depths, clamp(at, ivec2(0), textureSize(depths, 0) - 1), 0).r * (1.0 - near_over_far);
}

void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    vec4 colour = texelFetch(colours, at, 0);
    vec4 around = vec4(
        nearness(at + ivec2(1, 0)), nearness(at - ivec2(1, 0)), nearness(at + ivec2(0, 1)), nearness(at - ivec2(0, 1))
    );
    // A product of ratios in place of a sum of logarithms, which are slow on a software renderer.
    vec4 behind = max(around / nearness(at), 1.0);
    float light = pow(behind.x * behind.y * behind.z * behind.w, -STRENGTH);
    pixel = vec4(mix(background, colour.rgb * mix(0.45, 1.06, light), colour.a), 1.0);
}
