// Gamma draws by Marsaglia and Tsang (2000): d (1 + y)³ for y = z / (3 √d) and d = shape - 1/3.

const TNP_THIRD: TnpReal = 1.0 / 3.0;

// The result of one attempt. At scale 1, the draw is value * exp(log_boost).
struct TnpGammaAttempt {
    value: TnpReal,
    log_boost: TnpReal,
    accepted: bool,
}

// The log of density / envelope: 3 d (ln(1 + y) - y + y²/2 - y³/3). For a small y, as with every
// large shape, that cancels, so the rest of the logarithm's series is summed instead.
fn tnp_gamma_log_ratio(d: TnpReal, z: TnpReal, y: TnpReal) -> TnpReal {
    if abs(y) < TNP_GAMMA_SERIES_END {
        return -TNP_THIRD * z * z * y * y * tnp_log_rest_series(-y);
    }
    let root = max(1.0 + y, tnp_power(-1 - i32(TNP_MANTISSA)));
    return 3.0 * d * (tnp_log(root, y) - y * (1.0 - y * (0.5 - y * TNP_THIRD)));
}

fn tnp_gamma_attempt(shape: TnpReal, random: TnpRandom) -> TnpGammaAttempt {
    let small = shape < 1.0;
    let d = tnp_bracket(shape + select(-TNP_THIRD, 2.0 * TNP_THIRD, small));
    let angle = tnp_fraction(random.choice << 1u, random.choice << (3u * TNP_QUARTER + 1u));
    let z = tnp_signed(tnp_half_normal(tnp_exponential(random, 1.0, 0.0), angle), random.choice);
    let y = tnp_divide(z, 3.0 * tnp_sqrt(d));
    let root = 1.0 + y;
    // As d (1 + ...), it would skip some of the floats near a large d.
    var value = d + tnp_bracket(d * y * (3.0 + y * (3.0 + y)));
    if abs(y) >= TNP_GAMMA_SERIES_END {
        value = d * root * root * root;
    }

    // Gamma(shape) is Gamma(shape + 1) times U^(1/shape). Given acceptance, the height as a share
    // of the density is such a U: uniform, and independent of the candidate.
    let log_share = tnp_log(random.height, random.height - 1.0) - tnp_gamma_log_ratio(d, z, y);
    let log_boost = select(0.0, tnp_divide(log_share, clamp(shape, tnp_power(-2 * TNP_LIMIT), 1.0)), small);
    return TnpGammaAttempt(value, log_boost, root > 0.0 && log_share < 0.0);
}

fn tnp_gamma_is_valid(law: vec2<TnpWord>) -> bool {
    let infinity = TnpRank(TNP_INFINITY_BITS);
    let shape = tnp_rank(law.x);
    let scale = tnp_rank(law.y);
    return shape > 0 && shape < infinity && scale >= 0 && scale < infinity;
}

// Draws from the gamma distribution. `law` holds the bits of (shape, scale), and the result is the
// bits of the draw, so subnormals and NaN are safe on every device. Unless both parameters are
// finite, with shape > 0 and scale >= 0, the result is NaN and counts in the generator's
// `failures`.
fn tn_gamma_bits(generator: ptr<function, TnGenerator>, law: vec2<TnpWord>) -> TnpWord {
    if !tnp_gamma_is_valid(law) {
        return tnp_fail(generator);
    }
    var attempt = TnpGammaAttempt(0.0, 0.0, false);
    for (var tries = 0u; tries < TNP_ATTEMPT_CAP; tries++) {
        attempt = tnp_gamma_attempt(bitcast<TnpReal>(law.x), tnp_random(tnp_next(generator), true));
        if attempt.accepted {
            break;
        }
    }
    if !attempt.accepted {
        return tnp_fail(generator);
    }

    // The boost may be far below the least float while the product is not.
    let log_boost = max(attempt.log_boost, -0.4 * TnpReal(TNP_BEYOND));
    let halvings = round(log_boost / TNP_LN_2);
    let boost = select(tnp_exp(log_boost - halvings * TNP_LN_2), 1.0, log_boost == 0.0);
    let value = tnp_normalise(attempt.value, i32(halvings));
    let scale = tnp_widen(tnp_magnitude(law.y));
    let product = value.fraction * scale.fraction * boost;
    return tnp_narrow(tnp_normalise(product, value.exponent + scale.exponent));
}

// Draws from the gamma distribution with mean shape * scale. Unless both parameters are finite,
// with shape > 0 and scale >= 0, the result is NaN and counts in the generator's `failures`.
fn tn_gamma(generator: ptr<function, TnGenerator>, shape: TnpReal, scale: TnpReal) -> TnpReal {
    return bitcast<TnpReal>(tn_gamma_bits(generator, bitcast<vec2<TnpWord>>(vec2(shape, scale))));
}
