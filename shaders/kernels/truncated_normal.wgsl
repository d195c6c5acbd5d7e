// Gives every element one attempt, then returns to the few that need more. A wave so waits for
// its unluckiest lane once in all its rounds, and not at each element.
//
// Under `auto`, the first attempt's first two words are half of a block that a pair of elements
// shares. They nearly always settle it, so an element costs little more than half a block.

const IS_LED = TNP_METHOD == TNP_METHOD_AUTO;

struct Planned {
    plan: TnpPlan,
    // False for a law that needs the general code.
    holds: bool,
}

// `Method::Mazet` refuses two finite bounds.
fn is_refused(law: vec4u) -> bool {
    return TNP_METHOD == TNP_METHOD_MAZET
        && max(tnp_magnitude(law.z), tnp_magnitude(law.w)) < TNP_INFINITY_BITS;
}

fn plan_for(law: vec4u) -> Planned {
    let frame = tnp_frame(law);
    return Planned(tnp_plan(TNP_METHOD, frame), frame.ordinary && !is_refused(law));
}

// Writes element i if its first attempt is sure to accept, and NaN if not. Returns 1 for a NaN.
fn first_attempt(i: u32, stream: u32, lead: vec2u, single: Planned) -> u32 {
    if i >= batch.len {
        return 0u;
    }
    var planned = single;
    if !ALL_SINGLE {
        planned = plan_for(load_law(i));
    }
    // All ones give the greatest height that the lead allows.
    var words = vec4u(lead, 0xffffffffu, 0xffffffffu);
    if !IS_LED {
        words = tn_philox(generator_of(i, stream).counter, batch.seed);
    }
    let attempt = tnp_attempt(TNP_METHOD, planned.plan, words, !IS_LED);
    let done = planned.holds & attempt.accepted;
    draws[i] = select(TNP_NAN_BITS, bitcast<u32>(attempt.value), done);
    return u32(!done);
}

fn finish(i: u32, stream: u32) {
    let law = load_law(i);
    if is_refused(law) {
        count_failure(false);
        return;
    }
    let words = pair_words(i, stream);
    var generator = generator_of(i, stream);
    let lead = select(words.xy, words.zw, (generator.counter.x & 1u) == 1u);
    draws[i] = tnp_truncated_normal(&generator, law, IS_LED, lead);
    if generator.failures != 0u {
        count_failure(tnp_is_valid(law));
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let share = share_of(group.x, lane);
    let stream = status.stream;
    var single: Planned;
    if ALL_SINGLE {
        single = plan_for(batch.singles);
    }

    // One bit for each of the thread's elements.
    var pending = 0u;
    var written = 0u;
    for (var k = 0u; k < 2u * share.rounds; k += 2u) {
        let even = position_of(share, k);
        let odd = even + 1u;
        let words = pair_words(odd, stream);
        pending |= first_attempt(even, stream, words.xy, single) << k;
        pending |= first_attempt(odd, stream, words.zw, single) << (k + 1u);
        written += u32(even < batch.len) + u32(odd < batch.len);
    }
    written -= countOneBits(pending);

    for (; pending != 0u; pending &= pending - 1u) {
        finish(position_of(share, firstTrailingBit(pending)), stream);
        written += 1u;
    }
    atomicAdd(&status.written, written);
}
