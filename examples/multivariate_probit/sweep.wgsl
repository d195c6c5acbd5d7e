// The coefficients and the precision, given the latent values, under a conjugate prior: the
// covariance is inverse Wishart with D + 1 degrees of freedom, which makes each correlation uniform.
// The host defines SEED, LANES, PEOPLE, CHAINS, D and TERMS.

// A person's predictors, and then their latent values.
const WIDTH = TERMS + D;

struct State {
    sweep: u32,
    products: array<array<array<f32, WIDTH>, WIDTH>, CHAINS>,
}

struct Parameters {
    coefficients: array<array<f32, TERMS>, D>,
    precisions: array<f32, D * D>,
}

@group(0) @binding(0) var<storage, read_write> design: array<array<f32, TERMS>>;
// These two have a row for each person and chain.
@group(0) @binding(1) var<storage, read_write> latent: array<array<f32, D>>;
@group(0) @binding(2) var<storage, read_write> means: array<array<f32, D>>;
@group(0) @binding(3) var<storage, read_write> precisions: array<array<f32, D * D>>;
@group(0) @binding(4) var<storage, read_write> state: State;
// Each chain, after each sweep.
@group(0) @binding(5) var<storage, read_write> trace: array<Parameters>;

fn value(person: u32, chain: u32, k: u32) -> f32 {
    if k < TERMS {
        return design[person][k];
    }
    return latent[person * CHAINS + chain][k - TERMS];
}

// The sums of products, plus the prior's identity.
@compute @workgroup_size(WIDTH, WIDTH)
fn sum_products(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_id) at: vec3u) {
    var sum = f32(at.x == at.y);
    for (var person = 0u; person < PEOPLE; person++) {
        sum += value(person, group.y, at.x) * value(person, group.y, at.y);
    }
    state.products[group.y][at.y][at.x] = sum;
}

// Bartlett's decomposition draws the regression of each outcome on all that comes before it.
@compute @workgroup_size(1)
fn draw_parameters(@builtin(workgroup_id) at: vec3u) {
    let chain = at.y;
    var generator = tn_generator(SEED, state.sweep, vec2u(chain, 0u));
    var root = state.products[chain];
    for (var i = 0u; i < WIDTH; i++) {
        for (var j = 0u; j <= i; j++) {
            for (var k = 0u; k < j; k++) {
                root[i][j] -= root[i][k] * root[j][k];
            }
            if j < i { root[i][j] /= root[j][j]; } else { root[i][i] = sqrt(root[i][i]); }
        }
    }

    var drawn: Parameters;
    for (var outcome = 0u; outcome < D; outcome++) {
        // The product of these weights with a person's values is a standard normal.
        var weights = array<f32, WIDTH>();
        let own = TERMS + outcome;
        weights[own] = sqrt(2.0 * tn_gamma(&generator, f32(PEOPLE + outcome + 2u) / 2.0, 1.0)) / root[own][own];
        for (var back = 1u; back <= own; back++) {
            let j = own - back;
            var rest = tn_normal(&generator);
            for (var k = j + 1u; k <= own; k++) {
                rest -= root[k][j] * weights[k];
            }
            weights[j] = rest / root[j][j];
        }
        for (var term = 0u; term < TERMS; term++) {
            var sum = weights[term];
            for (var earlier = 0u; earlier < outcome; earlier++) {
                sum += weights[TERMS + earlier] * drawn.coefficients[earlier][term];
            }
            drawn.coefficients[outcome][term] = -sum / weights[own];
        }
        for (var entry = 0u; entry < D * D; entry++) {
            drawn.precisions[entry] += weights[TERMS + entry / D] * weights[TERMS + entry % D];
        }
    }
    precisions[chain] = drawn.precisions;
    trace[state.sweep * CHAINS + chain] = drawn;
}

@compute @workgroup_size(LANES)
fn predict(@builtin(global_invocation_id) at: vec3u) {
    for (var outcome = 0u; outcome < D && at.x < PEOPLE; outcome++) {
        var mean = 0.0;
        for (var term = 0u; term < TERMS; term++) {
            mean += design[at.x][term] * trace[state.sweep * CHAINS + at.y].coefficients[outcome][term];
        }
        means[at.x * CHAINS + at.y][outcome] = mean;
    }
}

@compute @workgroup_size(1)
fn next_sweep() {
    state.sweep += 1u;
}
