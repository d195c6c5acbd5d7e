// Gives every element one attempt, then returns to the few that need more. A wave so waits for
// its unluckiest lane once in `rounds` elements, and not at each.

// `Method::Mazet` refuses two finite bounds.
fn is_refused(law: vec4u) -> bool {
    return TNP_METHOD == TNP_METHOD_MAZET
        && max(tnp_magnitude(law.z), tnp_magnitude(law.w)) < TNP_INFINITY_BITS;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let share = share_of(group.x, lane);
    let stream = status.stream;
    // One bit for each round.
    var pending = 0u;
    var attempted = 0u;
    var written = 0u;

    var plan: TnpPlan;
    var ordinary: bool;
    if ALL_SINGLE {
        let frame = tnp_frame(batch.singles);
        plan = tnp_plan(TNP_METHOD, frame);
        ordinary = frame.ordinary && !is_refused(batch.singles);
    }
    for (var k = 0u; k < share.count; k++) {
        let i = share.first + k * WORKGROUP_SIZE;
        if !ALL_SINGLE {
            let law = load_law(i);
            let frame = tnp_frame(law);
            plan = tnp_plan(TNP_METHOD, frame);
            ordinary = frame.ordinary && !is_refused(law);
        }
        var generator = generator_of(i, stream);
        let attempt = tnp_attempt(TNP_METHOD, plan, tnp_next(&generator));
        let done = ordinary & attempt.accepted;
        draws[i] = select(TNP_NAN_BITS, bitcast<u32>(attempt.value), done);
        written += u32(done);
        pending |= u32(!done) << k;
        attempted |= u32(ordinary) << k;
    }

    for (; pending != 0u; pending &= pending - 1u) {
        let k = firstTrailingBit(pending);
        let i = share.first + k * WORKGROUP_SIZE;
        let law = load_law(i);
        var generator = generator_of(i, stream);
        generator.counter.w = (attempted >> k) & 1u;
        if is_refused(law) {
            count_failure(false);
        } else {
            draws[i] = tn_truncated_normal_bits(&generator, law);
            if generator.failures != 0u {
                count_failure(tnp_is_valid(law));
            }
        }
        written += 1u;
    }
    atomicAdd(&status.written, written);
}
