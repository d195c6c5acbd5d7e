//! Choosing an instruction set, and running code with it.

use fearless_simd::{Level, Simd};

/// Runs `$work` as a function of its own, with the instructions of `$isa`. All else here is inlined
/// into such a function, and a few small ones compile far faster than one that holds everything.
macro_rules! apart {
    ($isa:expr, $work:expr) => {
        $crate::simd::call(
            $isa,
            #[inline(always)]
            || $work,
        )
    };
}
pub(crate) use apart;

#[inline(never)]
pub(crate) fn call<S: Simd, R>(isa: S, work: impl FnOnce() -> R) -> R {
    isa.vectorize(work)
}

/// Runs `$work` with `$isa` bound to the best of our instruction sets that `$level` allows.
macro_rules! dispatch {
    ($level:expr, $isa:ident => $work:expr) => {
        'chosen: {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            if let Some($isa) = $level.as_avx2() {
                break 'chosen $crate::simd::apart!($isa, $work);
            }
            #[cfg(target_arch = "aarch64")]
            if let Some($isa) = $level.as_neon() {
                break 'chosen $crate::simd::apart!($isa, $work);
            }
            let _ = $level;
            // wasm has its SIMD or not when it is built, so one of these is enough.
            #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
            let $isa = fearless_simd::WasmSimd128::assume_supported();
            #[cfg(not(all(target_arch = "wasm32", target_feature = "simd128")))]
            let $isa = fearless_simd::Fallback::new();
            break 'chosen $crate::simd::apart!($isa, $work);
        }
    };
}
pub(crate) use dispatch;

pub(crate) fn name(level: Level) -> &'static str {
    dispatch!(level, isa => match isa.level() {
        Level::Fallback(_) => "portable",
        _ if cfg!(target_arch = "aarch64") => "NEON",
        _ if cfg!(target_arch = "wasm32") => "SIMD128",
        _ => "AVX2",
    })
}
