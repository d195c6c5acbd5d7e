// What one attempt takes from four words. No bit serves two purposes.
//
//   x  the choice, or, where there is nothing to choose, the position's last 24 bits
//   y  the position's first 24 bits, then the height's first 8
//   z  the height's last 32 bits
//   w  the position's last 24 bits, where there is a choice
//
// So the first two words settle nearly every attempt in a cell or under an exponential.
struct TnpRandom {
    // Picks a cell, a sign or a part of the envelope.
    choice: u32,
    // Where the candidate falls, in (0, 1].
    position: f32,
    // 1 - position, formed from the bits so that it is accurate when small.
    complement: f32,
    // The position to 24 bits, which is all that a cell can show.
    short_position: f32,
    // How far up the envelope the candidate lies, in (0, 1].
    height: f32,
}

// The top 24 bits of `coarse` and then of `fine` as a fraction, with the last bit set.
// The least result is 2^-48 and the greatest rounds to 1. Each conversion is exact.
fn tnp_fraction(coarse: u32, fine: u32) -> f32 {
    return f32(coarse >> 8u) * 0x1p-24f + f32((fine >> 8u) | 1u) * 0x1p-48f;
}

fn tnp_random(words: vec4u, chooses: bool) -> TnpRandom {
    let fine = select(words.x, words.w, chooses);
    return TnpRandom(
        words.x,
        tnp_fraction(words.y, fine),
        tnp_fraction(~words.y, ~fine),
        f32(words.y >> 8u) * 0x1p-24f + 0x1p-25f,
        tnp_fraction((words.y << 24u) | (words.z >> 8u), (words.z << 16u) | 0x8000u),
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
