// The benchmarks' baseline kernel: a sampling kernel's loads and store, with four random words for
// each element and nothing else. Every word reaches the output, so none can be optimised away.

fn mixed(law: TnpWords, words: TnpWords) -> TnpWord {
    let both = law ^ words;
    return both.x ^ both.y ^ both.z ^ both.w;
}

fn write(i: u32, bits: TnpWord) -> u32 {
    if i >= batch.len {
        return 0u;
    }
    draws[i] = bits;
    return 1u;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let share = start_share(group.x, lane);
    let stream = status.stream;
    var written = 0u;
    for (var k = 0u; k < 2u * share.rounds; k += 2u) {
        let even = position_of(share, k);
        let odd = even + 1u;
        let first = tnp_words(generator_of(even, stream).counter, batch.seed);
        let second = tnp_words(generator_of(odd, stream).counter, batch.seed);
        let laws = load_pair(even);
        written += write(even, mixed(laws[0], first)) + write(odd, mixed(laws[1], second));
        if is_last_pair(share, k) {
            break;
        }
    }
    count_written(written);
}
