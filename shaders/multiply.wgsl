// The 64-bit product of two words as (low, high), from 16-bit halves: WGSL has no `mulhi`.
fn tnp_multiply(x: u32, y: u32) -> vec2u {
    let x_low = x & 0xffffu;
    let x_high = x >> 16u;
    let y_low = y & 0xffffu;
    let y_high = y >> 16u;
    // Neither sum can carry: (2^16 - 1)^2 + (2^16 - 1) < 2^32.
    let first = x_high * y_low + ((x_low * y_low) >> 16u);
    let second = x_low * y_high + (first & 0xffffu);
    return vec2u(x * y, x_high * y_high + (first >> 16u) + (second >> 16u));
}
