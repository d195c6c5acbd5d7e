// The kernel that draws a batch from truncated normals. It gives every element one attempt, then
// returns to the few that need more. So a wave waits for its unluckiest lane once in all its
// rounds, and not at each element.
//
// Under `auto`, the first attempt's first two words are a half block: a pair of elements shares one
// Philox block. Those words nearly always decide the attempt, so an element costs little more than
// half a block.
//
// Both loops have a second exit at the bottom, for the reason that `tn_truncated_normal_bits` gives.

// The plan for an element's first attempt.
struct Planned {
    plan: TnpPlan,
    // False for a law that is refused or not ordinary, which is left to `later_attempt`.
    holds: bool,
}

// `Method::Mazet` refuses two finite bounds.
fn is_refused(law: TnpWords) -> bool {
    return TNP_METHOD == TNP_METHOD_MAZET
        && max(tnp_magnitude(law.z), tnp_magnitude(law.w)) < TNP_INFINITY_BITS;
}

fn plan_for(law: TnpWords) -> Planned {
    let frame = tnp_frame(law);
    return Planned(tnp_plan(TNP_METHOD, frame), frame.ordinary && !is_refused(law));
}

// Element i's first attempt. It neither accepts nor rejects where the plan does not hold.
fn first_attempt(i: u32, law: TnpWords, stream: u32, half_block: vec2<TnpWord>, single: Planned) -> TnpAttempt {
    var planned = single;
    if !ALL_SINGLE {
        planned = plan_for(law);
    }
    var words = vec4(half_block, ~vec2<TnpWord>());
    if !TNP_SHARES_FIRST_BLOCK {
        words = tnp_words(generator_of(i, stream).counter, batch.seed);
    }
    let attempt = tnp_attempt(TNP_METHOD, planned.plan, words, !TNP_SHARES_FIRST_BLOCK);
    return TnpAttempt(attempt.value, planned.holds & attempt.accepted, planned.holds & attempt.rejected);
}

// Writes element i if its first attempt is sure to accept, and NaN if not. Returns a bit for
// whether it is pending, and one for whether that attempt is sure to reject.
fn write_first(i: u32, attempt: TnpAttempt) -> vec2u {
    if i >= batch.len {
        return vec2u();
    }
    draws[i] = select(TNP_NAN_BITS, bitcast<TnpWord>(attempt.value), attempt.accepted);
    return vec2u(u32(!attempt.accepted), u32(attempt.rejected));
}

// Makes element i's attempt of this number in full. Returns whether the element is finished, and
// counts it among the `failures` if it stays NaN.
fn later_attempt(i: u32, stream: u32, number: u32, failures: ptr<function, u32>) -> bool {
    let law = load_law(i);
    let task = tnp_task(law);
    if is_refused(law) || task.bits == TNP_NAN_BITS || number == TNP_ATTEMPT_CAP {
        *failures += failure(number == TNP_ATTEMPT_CAP);
        return true;
    }
    var bits = task.bits;
    if task.is_random {
        let words = tnp_attempt_words(generator_of(i, stream), number);
        let attempt = tnp_attempt(TNP_METHOD, tnp_plan(TNP_METHOD, task.frame), words, true);
        if !attempt.accepted {
            return false;
        }
        bits = tnp_result(law, task, attempt.value);
    }
    draws[i] = bits;
    return true;
}

// Draws the thread's pending elements, and returns how many it finished. A lane moves on to its next
// element as soon as it finishes one.
fn finish_pending(share: Share, stream: u32, flags: vec2u) -> u32 {
    var pending = flags.x;
    var tries = 0u;
    var failures = 0u;
    while pending != 0u {
        let k = firstTrailingBit(pending);
        let skipped = (flags.y >> k) & 1u;
        let is_finished = later_attempt(position_of(share, k), stream, skipped + tries, &failures);
        pending ^= u32(is_finished) << k;
        tries = select(tries + 1u, 0u, is_finished);
        if pending == 0u {
            break;
        }
    }
    count_failures(failures);
    // Some are still pending only if a driver has cut the loop short.
    return countOneBits(flags.x ^ pending);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let share = start_share(group.x, lane);
    let stream = status.stream;
    var single: Planned;
    // This needs a branch of its own. Otherwise a compiler keeps the plan's parts for the later
    // attempts, and in f64 spills registers.
    if ALL_SINGLE && batch.len > 0u {
        single = plan_for(batch.singles);
    }

    // The two bits of `write_first` for each of the thread's elements.
    var flags = vec2u();
    var written = 0u;
    for (var k = 0u; k < 2u * share.rounds; k += 2u) {
        let even = position_of(share, k);
        let odd = even + 1u;
        let words = tnp_pair_words(generator_of(odd, stream));
        let laws = load_pair(even);
        let first = first_attempt(even, laws[0], stream, words.xy, single);
        let second = first_attempt(odd, laws[1], stream, words.zw, single);
        flags |= write_first(even, first) << vec2u(k);
        flags |= write_first(odd, second) << vec2u(k + 1u);
        written += u32(even < batch.len) + u32(odd < batch.len);
        if is_last_pair(share, k) {
            break;
        }
    }
    count_written(written - countOneBits(flags.x) + finish_pending(share, stream, flags));
}
