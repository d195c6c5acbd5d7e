// What the sampling kernels share. A workgroup takes `rounds` rows of WORKGROUP_SIZE neighbouring
// elements, so each thread has several and every load and store is coalesced.
//
// The host adds `load_law(i)`, which reads each parameter from its array or from `batch.singles`,
// and ALL_SINGLE, which says that there is no array.

struct Batch {
    singles: vec4u,
    seed: vec2u,
    offset: vec2u,
    len: u32,
    // At most 32.
    rounds: u32,
}

@group(0) @binding(1) var<uniform> batch: Batch;
@group(0) @binding(2) var<storage, read_write> draws: array<u32>;

// A thread's elements are first + WORKGROUP_SIZE * k, for k below `count`.
struct Share {
    first: u32,
    count: u32,
}

fn share_of(group: u32, lane: u32) -> Share {
    let first = group * batch.rounds * WORKGROUP_SIZE + lane;
    let remaining = batch.len - min(first, batch.len);
    return Share(first, min(batch.rounds, (remaining + WORKGROUP_SIZE - 1u) / WORKGROUP_SIZE));
}

fn generator_of(i: u32, stream: u32) -> TnGenerator {
    let low = batch.offset.x + i;
    return tn_generator(batch.seed, stream, vec2u(low, batch.offset.y + u32(low < i)));
}

fn count_failure(valid: bool) {
    if valid {
        atomicAdd(&status.failed, 1u);
    } else {
        atomicAdd(&status.invalid, 1u);
    }
}
