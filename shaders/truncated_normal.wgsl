// The whole draw, for any parameters.

// Stands for an infinite bound, which WGSL cannot write: pass it, or its negative.
const TN_UNBOUNDED = 0x1.fffffep+127f;

// If `is_led`, the first attempt has `lead` in place of its first two words.
fn tnp_truncated_normal(
    generator: ptr<function, TnGenerator>,
    law: vec4u,
    is_led: bool,
    lead: vec2u,
) -> u32 {
    var scaled = TnpScaledFrame(tnp_frame(law), 0);
    let ordinary = scaled.frame.ordinary;
    if !ordinary {
        if !tnp_is_valid(law) {
            return tnp_fail(generator);
        }
        if tnp_rank(law.y) == 0 || tnp_rank(law.z) == tnp_rank(law.w) {
            return tnp_clamp_bits(law.x, law.z, law.w);
        }
        scaled = tnp_scaled_frame(law);
    }

    let plan = tnp_plan(TNP_METHOD, scaled.frame);
    var attempt = TnpAttempt(0.0, false);
    for (var tries = 0u; tries < TNP_ATTEMPT_CAP && !attempt.accepted; tries++) {
        let words = tnp_next(generator);
        let led = select(words, vec4u(lead, words.zw), is_led && tries == 0u);
        attempt = tnp_attempt(TNP_METHOD, plan, led, true);
    }
    if !attempt.accepted {
        return tnp_fail(generator);
    }
    if ordinary {
        return bitcast<u32>(attempt.value);
    }
    return tnp_clamp_bits(tnp_narrow(tnp_normalise(attempt.value, scaled.exponent)), law.z, law.w);
}

// A truncated normal from the bits of (mean, sd, lower, upper), as bits. Infinities, subnormals
// and the NaN that marks a failure are safe in this form on every device.
fn tn_truncated_normal_bits(generator: ptr<function, TnGenerator>, law: vec4u) -> u32 {
    return tnp_truncated_normal(generator, law, false, vec2u());
}

// N(mean, sd²) on [lower, upper]. Bad parameters give NaN and count in `failures`.
fn tn_truncated_normal(
    generator: ptr<function, TnGenerator>,
    mean: f32,
    sd: f32,
    lower: f32,
    upper: f32,
) -> f32 {
    let law = bitcast<vec4u>(vec4f(mean, sd, lower, upper));
    return bitcast<f32>(tn_truncated_normal_bits(generator, law));
}
