// Elementary functions that WGSL lacks, or does not promise accurately enough. Each is a Taylor
// series cut where the next term falls below 2^-24 of the sum, and is tested to 8 ulps.

const TNP_LN_2 = 0.6931471805599453f;
const TNP_HALF_PI = 1.5707963267948966f;

// x itself, for x above -2^120. WGSL may regroup a sum, and Metal's fast math does. It cannot
// regroup through this.
fn tnp_bracket(x: f32) -> f32 {
    return max(x, -0x1p120f);
}

// ln x for a positive normal x. Near 1, where x has lost digits, the result comes from `excess`,
// the caller's accurate x - 1. The built-in has no relative accuracy there.
fn tnp_log(x: f32, excess: f32) -> f32 {
    // x = 2^exponent (1 + f), with 1 + f between the square roots of 1/2 and 2.
    let root_half = 0x3f3504f3u;
    let shifted = bitcast<u32>(x) - root_half;
    let exponent = bitcast<i32>(shifted) >> 23u;
    let reduced = bitcast<f32>((shifted & TNP_MANTISSA_BITS) + root_half);
    let f = select(reduced - 1.0, excess, exponent == 0);
    // ln(1 + f) = 2 atanh s, with |s| < 0.172.
    let s = f / (2.0 + f);
    let q = s * s;
    let series = 2.0 + q * (0.66666667 + q * (0.4 + q * (0.28571429 + q * 0.22222222)));
    return f32(exponent) * TNP_LN_2 + s * series;
}

fn tnp_ln(x: f32) -> f32 {
    return tnp_log(x, x - 1.0);
}

// (1 - e^-x, e^-x) for x >= 0: the mass of a standard exponential below x, and the rest.
fn tnp_exponential_mass(x: f32) -> vec2f {
    // Beyond 50 the rest is too small to change the least complement, 2^-48.
    let rest = select(exp(-min(x, 50.0)), 0.0, x > 50.0);
    let y = min(x, 0.5);
    let high = 8.3333333e-3 - y * (1.3888889e-3 - y * (1.9841270e-4 - y * 2.4801587e-5));
    let series = y * (1.0 - y * (0.5 - y * (0.16666667 - y * (4.1666667e-2 - y * high))));
    return vec2f(select(1.0 - rest, series, x < 0.5), rest);
}

// sin(u π/2) for u in [0, 1]. The built-in is promised to 2^-11 only.
fn tnp_quarter_sine(u: f32) -> f32 {
    let x = u * TNP_HALF_PI;
    let q = x * x;
    let high = 1.9841270e-4 - q * (2.7557319e-6 - q * (2.5052108e-8 - q * 1.6059044e-10));
    return x * (1.0 - q * (0.16666667 - q * (8.3333333e-3 - q * high)));
}
