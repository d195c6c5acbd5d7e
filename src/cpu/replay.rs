//! Replays what the GPU's kernel does for one element, to count its passes.

use fearless_simd::Fallback;
use fearless_simd::prelude::*;

use super::cells::is_tail;
use super::frame::frame;
use super::generator::Generator;
use super::proposals::{Attempt, attempt};
use super::random::Random;
use super::regions::{Plan, plan};
use crate::law::Family;
use crate::table::Table;
use crate::{Method, Options, Result};

/// The attempts that the `auto` kernel makes for the first element of a call when it returns to it:
/// none if its first pass settles it.
///
/// # Errors
/// If the parameters describe no law.
pub fn later_attempts(row: [f32; 4], options: Options) -> Result<u32> {
    let (row, options) = (row.map(f64::from), options.method(Method::Auto));
    Family::TruncatedNormal.check(Method::Auto, row)?;
    let (isa, table, frame) =
        (Fallback::new(), Table::get(), frame(row.map(Generator::splat::<f32>)));
    let plans = &mut [Plan::blank(frame)];
    let needs = plan(isa, table, Method::Auto, |_| frame, plans);

    let Random([x, y, ..]) = Generator::at(options).led().next::<f32>();
    let attempts = &mut [Attempt::new(Random([x, y, !x.constant(0), !x.constant(0)]))];
    attempt(isa, table, needs, plans, attempts);
    let in_tail = plans[0].proposal.cells & is_tail(attempts[0].cell_number);
    if (frame.ordinary & attempts[0].accepted & !in_tail).test(0) {
        return Ok(0);
    }
    let mut generator = Generator::at(options).led();
    generator.element::<f32>(Family::TruncatedNormal, row)?;
    Ok(generator.blocks_used())
}
