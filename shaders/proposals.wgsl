// One accept-reject attempt. All regions share its random words, its exponential variate and its
// accept test, so lanes in different regions diverge for only a part of it.

// An offset t from the anchor, where density / envelope = weight * exp(log_ratio).
struct TnpCandidate {
    t: TnpReal,
    weight: TnpReal,
    log_ratio: TnpReal,
    // Whether it comes from a tail of the table, and so from all four words.
    in_tail: bool,
}

// A candidate on the data's scale, and the result of its accept test.
struct TnpAttempt {
    value: TnpReal,
    // With all four words, one of these two holds. With only a half block, it may be that neither
    // does.
    accepted: bool,
    rejected: bool,
}

// A weight that passes the accept test whatever the height, and however `exp` rounds.
const TNP_CERTAIN: TnpReal = 2.0;
// √(π/2), to the last digit of either precision.
const TNP_CURVED_AREA: TnpReal = 1.2533141373155003;

// The envelope over a cell is area / width, so the areas are equal by construction. Over a tail
// it is that, times exp(-position), for an exponential position.
fn tnp_propose_cell(plan: TnpPlan, cell: TnpCell, random: TnpRandom, exponential: TnpReal) -> TnpCandidate {
    let along = cell.width * select(random.short_position, exponential, cell.is_tail);
    let z = cell.edge + along;
    return TnpCandidate(
        // Near the anchor the first part cancels, and leaves room for all the digits of the second.
        tnp_bracket(cell.side * cell.edge - plan.origin) + cell.side * along,
        cell.width * TNP_CELLS_PER_AREA,
        select(0.0, exponential, cell.is_tail) - 0.5 * z * z,
        cell.is_tail,
    );
}

fn tnp_propose_exponential(plan: TnpPlan, exponential: TnpReal) -> TnpCandidate {
    let t = exponential * plan.tangent.spread;
    let miss = t - plan.tangent.contact;
    return TnpCandidate(t, 1.0, -0.5 * miss * miss, false);
}

// The half-normal takes the height as its angle: it needs no accept test but that of the bounds.
fn tnp_propose_normal(plan: TnpPlan, random: TnpRandom, exponential: TnpReal) -> TnpCandidate {
    let whole = plan.proposal == TNP_NORMAL;
    let a = plan.origin + plan.low;
    let flat_area = select(max(-a, 0.0), 0.0, whole);
    let share = tnp_fraction(random.choice, random.choice << (3u * TNP_QUARTER));
    if share * (flat_area + TNP_CURVED_AREA) < flat_area {
        let along = flat_area * random.position;
        let z = a + along;
        return TnpCandidate(plan.low + along, 1.0, -0.5 * z * z, false);
    }
    let z = tnp_signed(tnp_half_normal(exponential, random.height), select(0, random.choice, whole));
    return TnpCandidate(z - plan.origin, TNP_CERTAIN, 0.0, false);
}

// `method` is a constant at every call, so the proposals that it never selects compile away. Unless
// `is_whole`, the last two words are unknown: pass all ones, which give the greatest height. Only
// `auto` may leave them unknown, since a normal proposal reads them.
fn tnp_attempt(method: u32, plan: TnpPlan, words: TnpWords, is_whole: bool) -> TnpAttempt {
    let chooses = plan.proposal != TNP_EXPONENTIAL;
    let random = tnp_random(words, chooses);
    let in_cell = method != TNP_METHOD_MAZET && plan.proposal == TNP_CELLS;
    var cell = TnpCell();
    if method != TNP_METHOD_MAZET && tnp_worth_doing(in_cell) {
        cell = tnp_cell(plan.cells.x + tnp_pick(random.choice, plan.cells.y));
    }
    var exponential: TnpReal = 0.0;
    // The words are split again here, so that a compiler moves that work into the branch too.
    if tnp_worth_doing(!in_cell | cell.is_tail) {
        exponential = tnp_exponential(tnp_random(words, chooses), plan.tangent.cut.x, plan.tangent.cut.y);
    }
    var candidate = tnp_propose_exponential(plan, exponential);
    if in_cell {
        candidate = tnp_propose_cell(plan, cell, random, exponential);
    }
    if method != TNP_METHOD_AUTO && plan.proposal >= TNP_HALF_NORMAL {
        candidate = tnp_propose_normal(plan, random, exponential);
    }

    let x = clamp(plan.anchor + plan.scale * candidate.t, plan.lower, plan.upper);
    // Where x rounds onto a bound, t tells which side it came from. But a sum that cancels is
    // coarser than the floats around it: were it let onto a bound, as onto 0 from an anchor of 1,
    // that bound would carry an atom.
    let on_bound = (candidate.t > plan.low) & (candidate.t < plan.high)
        & (2.0 * abs(x) >= abs(plan.anchor));
    let inside = ((x > plan.lower) & (x < plan.upper)) | on_bound;
    let ratio = candidate.weight * tnp_exp(candidate.log_ratio);
    let least_height = random.height - select(TNP_HEIGHT_STEP, 0.0, is_whole);
    let is_known = is_whole | !candidate.in_tail;
    return TnpAttempt(
        x,
        is_known & inside & (random.height <= ratio),
        is_known & !(inside & (least_height <= ratio)),
    );
}
