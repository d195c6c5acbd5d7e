// Floats with an unbounded exponent, for parameters at the ends of the range. WGSL may flush
// subnormals and leaves overflow undefined, so both are handled on the bits.

const TNP_SIGN_BIT = 0x80000000u;
const TNP_MANTISSA_BITS = 0x007fffffu;
const TNP_INFINITY_BITS = 0x7f800000u;
const TNP_NAN_BITS = 0x7fc00000u;

// fraction * 2^exponent, where |fraction| is in [1, 2) or is 0.
struct TnpWide {
    fraction: f32,
    exponent: i32,
}

// The bits of |x|, which order as the magnitudes do.
fn tnp_magnitude(bits: u32) -> u32 {
    return bits & ~TNP_SIGN_BIT;
}

// An integer that orders as the float does. Both zeros give 0.
fn tnp_rank(bits: u32) -> i32 {
    let magnitude = i32(tnp_magnitude(bits));
    return select(magnitude, -magnitude, bits >= TNP_SIGN_BIT);
}

fn tnp_clamp_bits(bits: u32, lower: u32, upper: u32) -> u32 {
    let raised = select(bits, lower, tnp_rank(bits) < tnp_rank(lower));
    return select(raised, upper, tnp_rank(raised) > tnp_rank(upper));
}

// x * 2^exponent, for x normal or zero.
fn tnp_normalise(x: f32, exponent: i32) -> TnpWide {
    let bits = bitcast<u32>(x);
    let field = i32(tnp_magnitude(bits) >> 23u);
    if field == 0 {
        return TnpWide(0.0, -1000);
    }
    return TnpWide(bitcast<f32>((bits & ~TNP_INFINITY_BITS) | 0x3f800000u), exponent + field - 127);
}

// Any float but NaN. Infinity becomes 2^1000.
fn tnp_widen(bits: u32) -> TnpWide {
    let field = tnp_magnitude(bits) >> 23u;
    let whole = (bits & TNP_MANTISSA_BITS) | (min(field, 1u) << 23u);
    let exponent = select(i32(max(field, 1u)) - 150, 1000 - 23, field == 255u);
    return tnp_normalise(tnp_signed(f32(whole), bits), exponent);
}

// x / 2^shift as a float, with the exponent held in [-120, 80].
fn tnp_shifted(x: TnpWide, shift: i32) -> f32 {
    return x.fraction * bitcast<f32>(u32(clamp(x.exponent - shift, -120, 80) + 127) << 23u);
}

fn tnp_difference(x: TnpWide, y: TnpWide) -> TnpWide {
    let exponent = max(x.exponent, y.exponent);
    return tnp_normalise(tnp_shifted(x, exponent) - tnp_shifted(y, exponent), exponent);
}

fn tnp_quotient(x: TnpWide, y: TnpWide) -> TnpWide {
    return tnp_normalise(x.fraction / y.fraction, x.exponent - y.exponent);
}

// The bits of the nearest finite float.
fn tnp_narrow(x: TnpWide) -> u32 {
    let bits = bitcast<u32>(x.fraction);
    let mantissa = bits & TNP_MANTISSA_BITS;
    var magnitude = TNP_INFINITY_BITS - 1u;
    if x.exponent < -126 {
        let dropped = u32(min(-126 - x.exponent, 25));
        magnitude = ((mantissa | 0x800000u) + (1u << (dropped - 1u))) >> dropped;
    } else if x.exponent < 128 {
        magnitude = (u32(x.exponent + 127) << 23u) | mantissa;
    }
    return (bits & TNP_SIGN_BIT) | magnitude;
}

// (head + tail) * 2^exponent. The head has 12 bits, so the product of two is exact.
struct TnpLong {
    head: f32,
    tail: f32,
    exponent: i32,
}

// |x + y - 2 z| / divisor to 28 bits, where y lies between x and z. It works in whole numbers,
// which no compiler may round.
fn tnp_long_ratio(x: TnpWide, y: TnpWide, z: TnpWide, divisor: TnpWide) -> TnpLong {
    let exponent = max(x.exponent, z.exponent) - 28;
    let sum = i32(round(tnp_shifted(x, exponent))) + i32(round(tnp_shifted(y, exponent)))
        - 2 * i32(round(tnp_shifted(z, exponent)));
    if sum == 0 {
        return TnpLong(0.0, 0.0, -2000);
    }
    let zeros = countLeadingZeros(u32(abs(sum)));
    let numerator = u32(abs(sum)) << zeros;
    let denominator = u32(divisor.fraction * 0x1p23f);
    let head = u32(f32(numerator >> 8u) * 0x1p-13f / divisor.fraction);
    // Both terms wrap, but their difference fits.
    let rest = bitcast<i32>((numerator << 2u) - head * denominator);
    return TnpLong(f32(head), f32(rest) / f32(denominator), exponent - i32(zeros) + 21 - divisor.exponent);
}
