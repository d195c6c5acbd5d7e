// The 64-bit product of two words as (low, high), for devices with `SHADER_INT64`.
fn tnp_multiply(x: u32, y: u32) -> vec2u {
    let product = u64(x) * u64(y);
    return vec2u(u32(product), u32(product >> 32u));
}
