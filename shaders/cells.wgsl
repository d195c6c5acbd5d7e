// Chopin's cells: regions of equal area that cover exp(-z²/2), numbered from the left tail to the
// right tail. `tnp_table(i)` is the table's i-th word: first the cells right of zero, then a grid
// of 16-bit cell numbers.

struct TnpCell {
    // The edge nearer to zero.
    edge: TnpReal,
    // For a tail, the mean of its exponential envelope.
    width: TnpReal,
    // -1 on the left of zero, else 1.
    side: TnpReal,
    is_tail: bool,
}

fn tnp_cell(number: u32) -> TnpCell {
    let left = number < TNP_HALF_CELLS;
    let outward = select(number - TNP_HALF_CELLS, TNP_HALF_CELLS - 1u - number, left);
    let word = tnp_table(outward);
    // 20 bits of edge, then a width of 9 bits and its shift of 3.
    let width = ((word >> 3u) & 0x1ffu) << (word & 7u);
    return TnpCell(
        TnpReal(word >> 12u) * TNP_CELL_UNIT,
        TnpReal(width) * TNP_CELL_UNIT,
        select(TnpReal(1), -1.0, left),
        outward == TNP_HALF_CELLS - 1u,
    );
}

// The grid point nearest to z, for |z| <= TNP_GRID_END. No step rounds but `round`.
fn tnp_grid_point(z: TnpReal) -> u32 {
    return u32(i32(round(z * TNP_GRID_DENSITY) + TNP_GRID_END * TNP_GRID_DENSITY));
}

// The cell that holds the point half a step before a grid point.
fn tnp_grid(point: u32) -> u32 {
    return (tnp_table(TNP_HALF_CELLS + (point >> 1u)) >> ((point & 1u) * 16u)) & 0xffffu;
}

// (first, count) of a run of cells that covers [a, b], for b >= 0. Both ends round outward.
fn tnp_covering_cells(a: TnpReal, b: TnpReal, is_open: bool) -> vec2u {
    let first = tnp_grid(tnp_grid_point(clamp(a, -TNP_GRID_END, TNP_GRID_END)));
    var last = 2u * TNP_HALF_CELLS - 1u;
    if !is_open && b < TNP_GRID_END {
        last = tnp_grid(tnp_grid_point(max(b, 0.0)) + 1u);
    }
    return vec2u(first, last + 1u - first);
}

// floor(count * word / 2^width), for a count below 2^16.
fn tnp_pick(word: TnpWord, count: u32) -> u32 {
    let half = TNP_WIDTH / 2u;
    let low = ((word << half) >> half) * TnpWord(count);
    return u32(((word >> half) * TnpWord(count) + (low >> half)) >> half);
}
