//! Choosing an instruction set, and running code with it.

use fearless_simd::{Level, Simd};

/// Runs `$work` as a function of its own, with the instructions of `$isa`. All else here is inlined
/// into such a function, and a few small ones compile far faster than one that holds everything.
macro_rules! outlined {
    ($isa:expr, $work:expr) => {
        $crate::simd::call(
            $isa,
            #[inline(always)]
            || $work,
        )
    };
}
pub(crate) use outlined;

/// The function that `outlined!` runs its work in.
#[inline(never)]
pub(crate) fn call<S: Simd, R>(isa: S, work: impl FnOnce() -> R) -> R {
    isa.vectorize(work)
}

/// Evaluates `$work`, which is one operation on vectors of type `$vector`, such as a sum.
///
/// On a vector that spans several registers, fearless_simd builds each operation from layers of
/// functions that are always inlined, and LLVM expands all of those before it simplifies any. Here
/// the operation is a function of its own, which LLVM simplifies once and then inlines. That leaves
/// it a fraction of the code to work through, and the same result.
macro_rules! operation {
    ($vector:ty, $isa:expr, $work:expr) => {
        if <$vector as $crate::simd::Floats>::SPANS_REGISTERS {
            fearless_simd::Simd::vectorize(
                $isa,
                #[inline(always)]
                move || $work,
            )
        } else {
            $work
        }
    };
}
pub(crate) use operation;

/// Runs `$work` with `$isa` bound to the best of our instruction sets that `$level` allows.
///
/// The second form calls `$function::<V>(isa, ..)`, where `V` is the widest vector of `$real` for
/// that instruction set.
macro_rules! dispatch {
    ($level:expr, $isa:ident => $work:expr) => {
        $crate::simd::dispatch!($level, $isa => $work, or_on_avx512 $work)
    };
    ($level:expr, $real:ty, $function:ident($($argument:expr),*)) => {
        $crate::simd::dispatch!($level, isa =>
            $function::<<$real as $crate::simd::Real>::Vector<_>>(isa, $($argument),*),
            or_on_avx512 $function::<<$real as $crate::simd::Real>::Broad<_>>(isa, $($argument),*))
    };
    ($level:expr, $isa:ident => $work:expr, or_on_avx512 $broad:expr) => {
        'chosen: {
            #[cfg(target_arch = "x86_64")]
            if let Some($isa) = $level.as_avx512() {
                break 'chosen $crate::simd::outlined!($isa, $broad);
            }
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            if let Some($isa) = $level.as_avx2() {
                break 'chosen $crate::simd::outlined!($isa, $work);
            }
            #[cfg(target_arch = "aarch64")]
            if let Some($isa) = $level.as_neon() {
                break 'chosen $crate::simd::outlined!($isa, $work);
            }
            let _ = $level;
            // wasm has its SIMD or not when it is built, so one of these is enough.
            #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
            let $isa = fearless_simd::WasmSimd128::assume_supported();
            #[cfg(not(all(target_arch = "wasm32", target_feature = "simd128")))]
            let $isa = fearless_simd::Fallback::new();
            break 'chosen $crate::simd::outlined!($isa, $work);
        }
    };
}
pub(crate) use dispatch;

/// `level`, with AVX2 in place of AVX-512.
pub(crate) fn narrow(level: Level) -> Level {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = level.as_avx2() {
        return Level::Avx2(avx2);
    }
    level
}

/// Each instruction set of ours that runs here, best first.
#[cfg(feature = "unstable")]
pub(crate) fn levels() -> Vec<Level> {
    let mut levels = vec![Level::new(), narrow(Level::new()), Level::fallback()];
    levels.dedup_by_key(|level| name(*level));
    levels
}

/// The name of the instruction set that `level` selects.
pub(crate) fn name(level: Level) -> &'static str {
    dispatch!(level, isa => match isa.level() {
        Level::Fallback(_) => "portable",
        #[cfg(target_arch = "x86_64")]
        Level::Avx512(_) => "AVX-512",
        _ if cfg!(target_arch = "aarch64") => "NEON",
        _ if cfg!(target_arch = "wasm32") => "SIMD128",
        _ => "AVX2",
    })
}
