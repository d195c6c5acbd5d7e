// The kernel that draws a batch from gamma distributions.

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let share = start_share(group.x, lane);
    let stream = status.stream;
    var written = 0u;
    var failures = 0u;
    for (var k = 0u; k < 2u * share.rounds; k++) {
        let i = position_of(share, k);
        if i < batch.len {
            let law = load_law(i).xy;
            var generator = generator_of(i, stream);
            draws[i] = tn_gamma_bits(&generator, law);
            if generator.failures != 0u {
                failures += failure(tnp_gamma_is_valid(law));
            }
            written += 1u;
        }
    }
    count_failures(failures);
    count_written(written);
}
