// The benchmarks' yardstick: a sampling kernel's loads and store, with one Philox block for each
// element and nothing else. Every word reaches the output, so none can be optimised away.
@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let share = share_of(group.x, lane);
    let stream = status.stream;
    var k = 0u;
    for (; k < share.count; k++) {
        let i = share.first + k * WORKGROUP_SIZE;
        let generator = generator_of(i, stream);
        let words = tn_philox(generator.counter, generator.key) ^ load_law(i);
        draws[i] = words.x ^ words.y ^ words.z ^ words.w;
    }
    atomicAdd(&status.written, k);
}
