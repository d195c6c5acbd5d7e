// Region selection: which proposal serves a frame, and all that its attempts have in common.

// Chopin's cells.
const TNP_CELLS = 0u;
// Mazet's proposal 4, cut off at the far bound. Its limit on a narrow interval is the uniform.
const TNP_EXPONENTIAL = 1u;
// Mazet's proposals 2 and 3: flat from the bound up to the mean, if the mean is above the bound,
// then half-normal.
const TNP_HALF_NORMAL = 2u;
// Mazet's proposal 1.
const TNP_NORMAL = 3u;

// An exponential envelope: its mean, the offset at which it touches the density, and its masses
// before and beyond the far bound.
struct TnpTangent {
    spread: TnpReal,
    contact: TnpReal,
    cut: vec2<TnpReal>,
}

// A frame's proposal, with all that its attempts have in common. A candidate is anchor + scale * t,
// and t must lie in (low, high).
struct TnpPlan {
    proposal: u32,
    // The mean or the nearer bound.
    anchor: TnpReal,
    // The anchor, standardised.
    origin: TnpReal,
    scale: TnpReal,
    low: TnpReal,
    high: TnpReal,
    lower: TnpReal,
    upper: TnpReal,
    // (first, count) of the cells to pick from.
    cells: vec2u,
    tangent: TnpTangent,
}

// The proposal that `method` uses on [a, a + width], which `cell_count` cells cover.
fn tnp_region(method: u32, a: TnpReal, width: TnpReal, cell_count: u32) -> u32 {
    if method == TNP_METHOD_AUTO {
        return select(TNP_CELLS, TNP_EXPONENTIAL, (a > TNP_AUTO_TAIL) | (width < TNP_AUTO_NARROW));
    }
    if method == TNP_METHOD_CHOPIN {
        // A bound in the tail leaves one cell, so this test covers the paper's tail case too.
        let inner = select(TNP_CELLS, TNP_EXPONENTIAL, cell_count <= TNP_CHOPIN_FEW_CELLS);
        return select(inner, TNP_NORMAL, a < TNP_CHOPIN_WIDE);
    }
    // Mazet's regions. The test of the width extends them to two bounds, for use with no table.
    let inner = select(TNP_HALF_NORMAL, TNP_NORMAL, a < -TNP_HALF_NORMAL_AREA);
    return select(inner, TNP_EXPONENTIAL, (a > TNP_MAZET_TAIL) | (width < TNP_MAZET_NARROW));
}

// The tangent to the log density at a + contact has slope -(a + contact), and any tangent is an
// envelope. Robert's is the best on a half line, and the middle is near it on a short interval.
// The envelope is cut off only if it `serves` the frame, since a tail of the table needs it whole.
fn tnp_tangent(frame: TnpFrame, serves: bool) -> TnpTangent {
    let ahead = max(frame.a, 0.0);
    let contact = min(tnp_divide(2.0, ahead + tnp_sqrt(ahead * ahead + 4.0)), 0.5 * frame.width);
    let rate = max(frame.a + contact, TNP_LEAST_RATE);
    var cut = vec2<TnpReal>(1.0, 0.0);
    if serves & !frame.is_open {
        cut = tnp_exponential_mass(rate * frame.width);
    }
    return TnpTangent(tnp_divide(1.0, rate), contact, cut);
}

// Whether to do work that is harmless where it is not needed. A GPU's wave skips it if none of its
// lanes needs it. A target that runs both sides of every branch is faster with no branch.
fn tnp_worth_doing(is_needed: bool) -> bool {
    return TNP_BRANCHLESS | is_needed;
}

fn tnp_plan(method: u32, frame: TnpFrame) -> TnpPlan {
    let a = frame.a;
    let b = a + frame.width;
    var cells = vec2u(0u, 1u);
    let reads_cells = method == TNP_METHOD_CHOPIN || tnp_region(method, a, frame.width, 0u) == TNP_CELLS;
    if method != TNP_METHOD_MAZET && tnp_worth_doing(reads_cells) {
        cells = tnp_covering_cells(a, b, frame.is_open);
    }
    let proposal = tnp_region(method, a, frame.width, cells.y);
    var tangent = TnpTangent(0.0, 0.0, vec2<TnpReal>(1.0, 0.0));
    if tnp_worth_doing(proposal == TNP_EXPONENTIAL) {
        tangent = tnp_tangent(frame, proposal == TNP_EXPONENTIAL);
    }

    // Floats are densest near zero, so a bound close by is the better anchor if it is smaller.
    let near = select(frame.lower, frame.upper, frame.scale < 0.0);
    let at_bound = (proposal == TNP_EXPONENTIAL)
        | ((a > -TNP_ANCHOR_REACH) & (abs(near) < abs(frame.mean)));
    return TnpPlan(
        proposal,
        select(frame.mean, near, at_bound),
        select(0.0, a, at_bound),
        frame.scale,
        select(a, 0.0, at_bound),
        select(b, frame.width, at_bound),
        frame.lower,
        frame.upper,
        cells,
        tangent,
    );
}
