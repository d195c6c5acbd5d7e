// The gamma law by Marsaglia and Tsang (2000): d (1 + y)³ for y = z / (3 √d) and d = shape - 1/3.

// The draw is value * exp(log_boost).
struct TnpGammaAttempt {
    value: f32,
    log_boost: f32,
    accepted: bool,
}

// The log of density / envelope: 3 d (ln(1 + y) - y + y²/2 - y³/3). For a small y, as with every
// large shape, that cancels, so the rest of the logarithm's series is summed instead.
fn tnp_gamma_log_ratio(d: f32, z: f32, y: f32) -> f32 {
    if abs(y) < TNP_GAMMA_SERIES_END {
        let high = 0.125 - y * (0.11111111 - y * (0.1 - y * 0.090909091));
        let series = 0.25 - y * (0.2 - y * (0.16666667 - y * (0.14285714 - y * high)));
        return -0.33333333 * z * z * y * y * series;
    }
    return 3.0 * d * (tnp_log(max(1.0 + y, 0x1p-24f), y) - y * (1.0 - y * (0.5 - y * 0.33333333)));
}

fn tnp_gamma_attempt(shape: f32, random: TnpRandom) -> TnpGammaAttempt {
    let small = shape < 1.0;
    let d = tnp_bracket(shape + select(-0.33333333, 0.66666667, small));
    let angle = tnp_fraction(random.choice << 1u, random.choice << 25u);
    let z = tnp_signed(tnp_half_normal(tnp_exponential(random, 1.0, 0.0), angle), random.choice);
    let y = z / (3.0 * sqrt(d));
    let root = 1.0 + y;
    // As d (1 + ...), it would skip some of the floats near a large d.
    var value = d + tnp_bracket(d * y * (3.0 + y * (3.0 + y)));
    if abs(y) >= TNP_GAMMA_SERIES_END {
        value = d * root * root * root;
    }

    // Gamma(shape) is Gamma(shape + 1) times U^(1/shape). Given acceptance, the height as a share
    // of the density is such a U: uniform, and independent of the candidate.
    let log_share = tnp_log(random.height, random.height - 1.0) - tnp_gamma_log_ratio(d, z, y);
    let log_boost = select(0.0, log_share / clamp(shape, 0x1p-80f, 1.0), small);
    return TnpGammaAttempt(value, log_boost, root > 0.0 && log_share < 0.0);
}

fn tnp_gamma_is_valid(law: vec2u) -> bool {
    let infinity = i32(TNP_INFINITY_BITS);
    let shape = tnp_rank(law.x);
    let scale = tnp_rank(law.y);
    return shape > 0 && shape < infinity && scale >= 0 && scale < infinity;
}

// A gamma draw from the bits of (shape, scale), as bits.
fn tn_gamma_bits(generator: ptr<function, TnGenerator>, law: vec2u) -> u32 {
    if !tnp_gamma_is_valid(law) {
        return tnp_fail(generator);
    }
    var attempt = TnpGammaAttempt(0.0, 0.0, false);
    for (var tries = 0u; tries < TNP_ATTEMPT_CAP && !attempt.accepted; tries++) {
        attempt = tnp_gamma_attempt(bitcast<f32>(law.x), tnp_random(tnp_next(generator), true));
    }
    if !attempt.accepted {
        return tnp_fail(generator);
    }

    // The boost may be far below the least float while the product is not.
    let log_boost = max(attempt.log_boost, -400.0);
    let halvings = round(log_boost / TNP_LN_2);
    let boost = select(exp(log_boost - halvings * TNP_LN_2), 1.0, log_boost == 0.0);
    let value = tnp_normalise(attempt.value, i32(halvings));
    let scale = tnp_widen(tnp_magnitude(law.y));
    let product = value.fraction * scale.fraction * boost;
    return tnp_narrow(tnp_normalise(product, value.exponent + scale.exponent));
}

// Gamma with mean shape * scale. Bad parameters give NaN and count in `failures`.
fn tn_gamma(generator: ptr<function, TnGenerator>, shape: f32, scale: f32) -> f32 {
    return bitcast<f32>(tn_gamma_bits(generator, bitcast<vec2u>(vec2f(shape, scale))));
}
