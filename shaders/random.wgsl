// What one attempt takes from one Philox block. No bit serves two purposes.
struct TnpRandom {
    // Picks a cell, a sign or a part of the envelope.
    choice: u32,
    // Where the candidate falls, in (0, 1].
    position: f32,
    // 1 - position, formed from the bits so that it is accurate when small.
    complement: f32,
    // How far up the envelope the candidate lies, in (0, 1].
    height: f32,
}

// The 48 bits of `word` and the low half of `extra` as a fraction, with the last bit set.
// The least result is 2^-48 and the greatest rounds to 1. Each conversion is exact.
fn tnp_fraction(word: u32, extra: u32) -> f32 {
    let fine = ((word & 0xffu) << 16u) | (extra & 0xffffu) | 1u;
    return f32(word >> 8u) * 0x1p-24f + f32(fine) * 0x1p-48f;
}

fn tnp_random(words: vec4u) -> TnpRandom {
    return TnpRandom(
        words.x,
        tnp_fraction(words.y, words.w),
        tnp_fraction(~words.y, ~words.w),
        tnp_fraction(words.z, words.w >> 16u),
    );
}

// `magnitude`, negated if the top bit of `word` is set.
fn tnp_signed(magnitude: f32, word: u32) -> f32 {
    return bitcast<f32>(bitcast<u32>(magnitude) ^ (word & TNP_SIGN_BIT));
}

// A standard exponential cut off where its CDF reaches `mass`, by inversion; `rest` is 1 - mass.
// Uncut, it runs from 2^-48 to 33.3 and is accurate at both ends.
fn tnp_exponential(random: TnpRandom, mass: f32, rest: f32) -> f32 {
    return -tnp_log(random.complement + random.position * rest, -random.position * mass);
}

// |N(0, 1)| by Box and Muller's transform of an exponential and a uniform. It reaches 8.15.
fn tnp_half_normal(exponential: f32, angle: f32) -> f32 {
    return sqrt(2.0 * exponential) * tnp_quarter_sine(angle);
}
