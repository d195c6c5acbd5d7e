// Standardising: from (mean, sd, lower, upper), given as bits, to a standard normal on
// [a, a + width], mirrored if need be so that `a` is the bound nearer to the mean.

// A standardised law, with what maps a draw back to the data's scale.
struct TnpFrame {
    a: TnpReal,
    // From upper - lower, since the difference of two standardised bounds may have no digit left.
    width: TnpReal,
    // The sd, negative when mirrored.
    scale: TnpReal,
    mean: TnpReal,
    lower: TnpReal,
    upper: TnpReal,
    // True only if the far bound is too far to matter. A compiler can tell from constant bounds and
    // a constant sd, and then drops all work on that bound.
    is_open: bool,
    // Whether the fields above hold the law. When false, they are finite and mean nothing.
    ordinary: bool,
}

// A frame for the law divided by 2^exponent.
struct TnpScaledFrame {
    frame: TnpFrame,
    exponent: i32,
}

// Whether the bits are (mean, sd, lower, upper) of a valid law.
fn tnp_is_valid(law: TnpWords) -> bool {
    let infinity = TnpRank(TNP_INFINITY_BITS);
    let sd = tnp_rank(law.y);
    let lower = tnp_rank(law.z);
    let upper = tnp_rank(law.w);
    return tnp_magnitude(law.x) < TNP_INFINITY_BITS && sd >= 0 && sd < infinity
        && lower >= -infinity && lower < infinity && upper > -infinity && upper <= infinity
        && lower <= upper;
}

// Whether a valid law is a point mass: its sd is 0, or its bounds are equal.
fn tnp_is_point_mass(law: TnpWords) -> bool {
    return tnp_rank(law.y) == 0 || tnp_rank(law.z) == tnp_rank(law.w);
}

fn tnp_mode(law: TnpWords) -> TnpWord {
    return tnp_clamp_bits(law.x, law.z, law.w);
}

// The float with these bits, with its magnitude capped at 2^limit.
fn tnp_limited(bits: TnpWord, limit: i32) -> TnpReal {
    return bitcast<TnpReal>((bits & TNP_SIGN_BIT) | min(tnp_magnitude(bits), tnp_power_bits(limit)));
}

// The frame by plain arithmetic. It takes any bits, and is `ordinary` only for a valid law.
fn tnp_frame(law: TnpWords) -> TnpFrame {
    let sd_bits = clamp(law.y, tnp_power_bits(-TNP_LIMIT), tnp_power_bits(TNP_LIMIT));
    let sd = bitcast<TnpReal>(sd_bits);
    let mean = tnp_limited(law.x, TNP_LIMIT);
    // A bound at the square of the limit is so many sds away that it is as good as none.
    let lower = tnp_limited(law.z, 2 * TNP_LIMIT);
    let upper = tnp_limited(law.w, 2 * TNP_LIMIT);

    let from_lower = lower - mean;
    let from_upper = mean - upper;
    let a = tnp_divide(max(from_lower, from_upper), sd);
    let width = tnp_divide(upper - lower, sd);
    // Bounds that are both out of reach have no nearer one: they may have been limited to a tie.
    let mirrored = (from_upper > from_lower) & (a > -TNP_FARTHEST);
    let ordinary = (sd_bits == law.y)
        & (tnp_magnitude(law.x) <= tnp_power_bits(TNP_LIMIT))
        & (max(tnp_magnitude(law.z), tnp_magnitude(law.w)) <= TNP_INFINITY_BITS)
        & (a <= TNP_FARTHEST)
        & (width >= TNP_NARROWEST);
    return TnpFrame(
        clamp(a, -TNP_FARTHEST, TNP_FARTHEST),
        clamp(width, TNP_NARROWEST, 4.0 * TNP_FARTHEST),
        select(sd, -sd, mirrored),
        mean,
        lower,
        upper,
        TNP_HALF_LINES | ((sd_bits == law.y) & (width >= 4.0 * TNP_FARTHEST)),
        ordinary,
    );
}

// The frame of any valid law with sd > 0 and lower < upper.
//
// The offset t from the nearer bound has density exp(-a t - t²/2). When a is huge or the width is
// tiny, t²/2 is below rounding, and stays so if t is measured in a unit 2^zoom times smaller.
// That brings a and the width back into the ordinary range.
fn tnp_scaled_frame(law: TnpWords) -> TnpScaledFrame {
    let mean = tnp_widen(law.x);
    let sd = tnp_widen(law.y);
    let lower = tnp_widen(law.z);
    let upper = tnp_widen(law.w);

    var gap = tnp_difference(lower, mean);
    let from_upper = tnp_difference(mean, upper);
    let mirrored = tnp_difference(from_upper, gap).fraction > 0.0;
    if mirrored {
        gap = from_upper;
    }
    let a = tnp_quotient(gap, sd);
    let width = tnp_quotient(tnp_difference(upper, lower), sd);
    let too_far = select(0, a.exponent + 1 - TNP_REACH, a.fraction > 0.0);
    let zoom = max(0, max(too_far, -TNP_REACH - width.exponent));

    let mode = tnp_widen(tnp_mode(law));
    let exponent = max(mode.exponent, sd.exponent - zoom);
    // An offset this much smaller than the mode is lost in rounding, as any smaller one is.
    let scale = max(tnp_shifted(sd, exponent + zoom), tnp_power(-TNP_LIMIT));
    let frame = TnpFrame(
        max(tnp_shifted(a, zoom), -TNP_FARTHEST),
        min(tnp_shifted(width, -zoom), 4.0 * TNP_FARTHEST),
        select(scale, -scale, mirrored),
        tnp_shifted(mean, exponent),
        tnp_shifted(lower, exponent),
        tnp_shifted(upper, exponent),
        // The true width is never less than the plain frame's, so that frame's answer holds.
        tnp_frame(law).is_open,
        true,
    );
    return TnpScaledFrame(frame, exponent);
}
