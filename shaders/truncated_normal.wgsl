// One truncated normal draw from start to finish, for any parameters.

// The greatest f32 stands for infinity, which WGSL cannot write. Pass TN_UNBOUNDED for no upper
// bound, or its negative for no lower bound.
const TN_UNBOUNDED = 0x1.fffffep+127f;

// The work that a draw from one law needs.
struct TnpTask {
    // Whether the draw needs attempts in `frame`. If not, `bits` is the value of a point mass, or
    // NaN for invalid parameters.
    is_random: bool,
    bits: TnpWord,
    // Whether the frame is that of the law divided by 2^exponent.
    is_scaled: bool,
    frame: TnpFrame,
    exponent: i32,
}

fn tnp_task(law: TnpWords) -> TnpTask {
    let frame = tnp_frame(law);
    if frame.ordinary {
        return TnpTask(true, 0, false, frame, 0);
    }
    if !tnp_is_valid(law) {
        return TnpTask(false, TNP_NAN_BITS, false, frame, 0);
    }
    if tnp_is_point_mass(law) {
        return TnpTask(false, tnp_mode(law), false, frame, 0);
    }
    let scaled = tnp_scaled_frame(law);
    return TnpTask(true, 0, true, scaled.frame, scaled.exponent);
}

// The bits of the draw, from the value that an attempt accepted.
fn tnp_result(law: TnpWords, task: TnpTask, value: TnpReal) -> TnpWord {
    if task.is_scaled {
        return tnp_clamp_bits(tnp_narrow(tnp_normalise(value, task.exponent)), law.z, law.w);
    }
    return bitcast<TnpWord>(value);
}

// Draws from N(mean, sd²) truncated to [lower, upper]. `law` holds the bits of (mean, sd, lower,
// upper), and the result is the bits of the draw, so infinities, subnormals and NaN are safe on
// every device. Invalid parameters give NaN and count in the generator's `failures`.
fn tn_truncated_normal_bits(generator: ptr<function, TnGenerator>, law: TnpWords) -> TnpWord {
    let task = tnp_task(law);
    if !task.is_random {
        (*generator).failures += u32(task.bits == TNP_NAN_BITS);
        return task.bits;
    }
    let plan = tnp_plan(TNP_METHOD, task.frame);
    var attempt = TnpAttempt(0.0, false, true);
    // Such a loop needs both of its exits, for llvmpipe. With only the top one, it runs the body once
    // more with no lane active. With only the bottom one, a lane that leaves early can lose its values.
    for (var tries = 0u; tries < TNP_ATTEMPT_CAP; tries++) {
        attempt = tnp_attempt(TNP_METHOD, plan, tnp_next(generator), true);
        if attempt.accepted {
            break;
        }
    }
    if !attempt.accepted {
        return tnp_fail(generator);
    }
    return tnp_result(law, task, attempt.value);
}

// Draws from N(mean, sd²) truncated to [lower, upper]. Pass TN_UNBOUNDED or its negative for no
// bound. Invalid parameters, such as a NaN, sd < 0 or lower > upper, give NaN and count in the
// generator's `failures`.
fn tn_truncated_normal(
    generator: ptr<function, TnGenerator>,
    mean: TnpReal,
    sd: TnpReal,
    lower: TnpReal,
    upper: TnpReal,
) -> TnpReal {
    let law = bitcast<TnpWords>(vec4(mean, sd, lower, upper));
    return bitcast<TnpReal>(tn_truncated_normal_bits(generator, law));
}
