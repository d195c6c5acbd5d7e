// The bindings and indexing that the univariate sampling kernels share. Elements go in pairs: an
// even index and the next. A workgroup takes `rounds` rows of WORKGROUP_SIZE neighbouring pairs, so
// each thread has several elements and every load and store is coalesced.
//
// The host adds `load_law(i)`, which reads each parameter from its array or from `batch.singles`,
// and ALL_SINGLE, which says that there is no array.

// The settings of one dispatch.
struct Batch {
    seed: vec2u,
    offset: vec2u,
    len: u32,
    // The rows of pairs that a workgroup takes: at most 16.
    rounds: u32,
    // The parameters that are single values. They come last, so that they start at the same byte in
    // both precisions. OpenGL would ignore a `@size`.
    singles: TnpWords,
}

@group(0) @binding(1) var<uniform> settings: Batch;
@group(0) @binding(2) var<storage, read_write> draws: array<TnpWord>;

// A thread's copy of the settings. Lavapipe would load them again in each pass of a loop.
var<private> batch: Batch;

// The elements that one thread draws.
struct Share {
    // The position of the thread's first element. At an odd offset, that of thread 0 is -1.
    first: u32,
    rounds: u32,
}

// Every thread calls this first.
fn start_share(group: u32, lane: u32) -> Share {
    start_counting();
    batch = settings;
    let odd = batch.offset.x & 1u;
    let pair = group * batch.rounds * WORKGROUP_SIZE + lane;
    let pairs = (batch.len + odd + 1u) >> 1u;
    let rows = (pairs - min(pair, pairs) + WORKGROUP_SIZE - 1u) / WORKGROUP_SIZE;
    return Share(2u * pair - odd, min(batch.rounds, rows));
}

// The position of a thread's k-th element. It is `batch.len` or more for half of a pair at
// either end of the batch.
fn position_of(share: Share, k: u32) -> u32 {
    return share.first + (k & ~1u) * WORKGROUP_SIZE + (k & 1u);
}

// Whether the thread has no pair after that of its k-th element.
fn is_last_pair(share: Share, k: u32) -> bool {
    return k + 2u >= 2u * share.rounds;
}

// The laws of a pair, loaded together so that the waits overlap. An element outside the batch gets
// the last law.
fn load_pair(even: u32) -> array<TnpWords, 2> {
    return array(load_law(min(even, batch.len - 1u)), load_law(min(even + 1u, batch.len - 1u)));
}

fn generator_of(i: u32, stream: u32) -> TnGenerator {
    let low = batch.offset.x + i;
    return tn_generator(batch.seed, stream, vec2u(low, batch.offset.y + u32(low < i)));
}

// A thread counts its NaN draws in one word, to save a register: those with `valid` parameters in
// the high half, and the others in the low half. This returns what to add for one draw.
fn failure(valid: bool) -> u32 {
    return select(1u, 0x10000u, valid);
}

fn count_failures(failures: u32) {
    if failures != 0u {
        atomicAdd(&status.failed, failures >> 16u);
        atomicAdd(&status.invalid, failures & 0xffffu);
    }
}
