//! A user's shader that draws with the WGSL library, and its yardstick.

use truncnorm_gpu::gpu::Library;
use truncnorm_gpu::wgpu::Features;

/// The WGSL type of the law that each thread loads, and the value that it stores.
pub type Work = [&'static str; 2];

/// A truncated normal with all four parameters from an array.
pub const DRAW: Work = ["vec4f", "tn_truncated_normal(&generator, law.x, law.y, law.z, law.w)"];
/// A truncated normal whose parameters are constants but for the mean, as in the workload
/// `positive`.
pub const POSITIVE: Work = ["f32", "tn_truncated_normal(&generator, law, 1.0, 0.0, TN_UNBOUNDED)"];
/// One Philox block, all of which reaches the result.
const BLOCK: &str = "f32(dot(tn_philox(vec4u(id.x, 0u, stream, 0u), seed) ^ bitcast<vec4u>(vec4f(law)), vec4u(1u)))";

/// The same load as some work, and then one Philox block.
pub fn block([loaded, _]: Work) -> Work {
    [loaded, BLOCK]
}

/// The shader that works on the laws at binding 0, and stores to binding 1. The table is at binding 2.
pub fn wgsl([loaded, value]: Work, features: Features) -> String {
    let library = Library::with_table(0, 2).features(features).wgsl();
    format!(
        "{library}
        @group(0) @binding(0) var<storage> laws: array<{loaded}>;
        @group(0) @binding(1) var<storage, read_write> draws: array<f32>;
        @compute @workgroup_size(64)
        fn main(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) groups: vec3u) {{
            _ = &tnp_table_words;
            // They stand for uniforms, which the compiler cannot fold.
            let seed = groups.xy;
            let stream = groups.z;
            let law = laws[id.x];
            var generator = tn_generator(seed, stream, vec2u(id.x, 0u));
            draws[id.x] = {value};
        }}"
    )
}
