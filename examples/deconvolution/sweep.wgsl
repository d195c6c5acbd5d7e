// One Gibbs sweep for spectrum = line shape * spikes + noise. A thread runs one chain of one
// spectrum. The host defines SEED, LANES, THREADS, POINTS, REACH, BURN_IN and PRIOR_SD.
//
// A spike is present with probability `rate`, and is then N(0, PRIOR_SD²) on [0, ∞). The rate has a
// uniform prior, and the log of the noise's sd a flat one.
//
// A sweep makes about 50 passes of a loop per point. llvmpipe silently ends a thread's loops after
// 65535 passes, so a dispatch runs one sweep and the host repeats it.

struct Chain {
    sweep: f32,
    noise_variance: f32,
    rate: f32,
    // Sums over the sweeps after the burn-in.
    noise_sd_sum: f32,
    rate_sum: f32,
}

// The line shape, over 2 REACH + 1 points.
@group(0) @binding(0) var<storage, read_write> shape: array<f32>;
@group(0) @binding(1) var<storage, read_write> chains: array<Chain>;
// These are laid out by point and then by thread, so that neighbouring threads read together.
// A spike at point k covers points k to k + 2 REACH of the residual.
@group(0) @binding(2) var<storage, read_write> residuals: array<f32>;
@group(0) @binding(3) var<storage, read_write> spikes: array<f32>;
@group(0) @binding(4) var<storage, read_write> spike_sums: array<f32>;

// ln(Φ(z) / φ(z)): by the ratio's series near zero, and by Laplace's
// continued fraction for the tail beyond.
fn log_mills(z: f32) -> f32 {
    let half_area = 1.2533141;
    let t = abs(z);
    var series = 1.0;
    var fraction = max(t, 2.0);
    for (var k = 14.0; k > 0.0; k -= 1.0) {
        series = 1.0 + series * min(z * z, 4.0) / (2.0 * k + 1.0);
        fraction = max(t, 2.0) + k / fraction;
    }
    if t < 2.0 {
        return log(half_area * exp(0.5 * z * z) + z * series);
    }
    if z < 0.0 {
        return -log(fraction);
    }
    return 0.5 * z * z + log(2.0 * half_area - exp(-0.5 * min(z * z, 100.0)) / fraction);
}

@compute @workgroup_size(LANES)
fn sweep(@builtin(global_invocation_id) at: vec3u) {
    let thread = at.x;
    var chain = chains[thread];
    var generator = tn_generator(SEED, u32(chain.sweep), vec2u(thread, 0u));
    let kept = f32(chain.sweep >= f32(BURN_IN));

    // The line shape has unit energy, so every spike's conditional has this sd.
    let sd = inverseSqrt(1.0 / chain.noise_variance + 1.0 / (PRIOR_SD * PRIOR_SD));
    let prior_log_odds = log(chain.rate / (1.0 - chain.rate) * 0.7978846 * sd / PRIOR_SD);
    var present = 0.0;
    for (var k = 0u; k < POINTS; k++) {
        let i = k * THREADS + thread;
        var overlap = spikes[i];
        for (var j = 0u; j <= 2u * REACH; j++) {
            overlap += shape[j] * residuals[i + j * THREADS];
        }
        // Whether there is a spike, with its height integrated out; and then its height.
        let mean = sd * sd * overlap / chain.noise_variance;
        let u = tn_uniform(&generator);
        var spike = 0.0;
        if log(u / (1.0 - u)) < prior_log_odds + log_mills(mean / sd) {
            spike = tn_truncated_normal(&generator, mean, sd, 0.0, TN_UNBOUNDED);
            present += 1.0;
        }
        let change = spike - spikes[i];
        for (var j = 0u; change != 0.0 && j <= 2u * REACH; j++) {
            residuals[i + j * THREADS] -= shape[j] * change;
        }
        spikes[i] = spike;
        spike_sums[i] += kept * spike;
    }

    var squares = 0.0;
    for (var k = 0u; k < POINTS + 2u * REACH; k++) {
        let residual = residuals[k * THREADS + thread];
        squares += residual * residual;
    }
    let precision_draw = tn_gamma(&generator, 0.5 * f32(POINTS + 2u * REACH), 2.0 / squares);
    chain.noise_variance = 1.0 / precision_draw;
    // A beta draw, as a share of two gammas.
    let for_spikes = tn_gamma(&generator, 1.0 + present, 1.0);
    chain.rate = for_spikes / (for_spikes + tn_gamma(&generator, 1.0 + f32(POINTS) - present, 1.0));

    chain.sweep += 1.0;
    chain.noise_sd_sum += kept * sqrt(chain.noise_variance);
    chain.rate_sum += kept * chain.rate;
    chains[thread] = chain;
}
