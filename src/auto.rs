//! When a hardware GPU is worth the trip, for data in host memory.

/// Draws a second from one CPU thread in `f32`, with single values and with arrays. Measured: see
/// `docs/performance.md`.
const SINGLES_RATE: f64 = 2.5e8;
const ARRAYS_RATE: f64 = 1.5e8;
/// Bytes a second to and from a device, staging copies included. An estimate, for PCIe 3.0.
const BUS_RATE: f64 = 6e9;
/// Seconds to open a device and compile a kernel. An estimate.
const START_UP: f64 = 0.2;

/// Whether one call saves more time than opening a device takes. The kernel's own time is left
/// out, since it is taken to be far less than the transfer's.
pub(crate) fn transfer_repays(len: u64, arrays: usize, threads: impl FnOnce() -> usize) -> bool {
    let transfer = 4.0 * (1 + arrays) as f64 / BUS_RATE;
    let rate = if arrays == 0 { SINGLES_RATE } else { ARRAYS_RATE };
    let repays =
        |threads: usize| len as f64 * (1.0 / (rate * threads as f64) - transfer) > START_UP;
    // Counting the threads starts them, which a small call need not do.
    repays(1) && repays(threads())
}

#[cfg(test)]
mod tests {
    use super::transfer_repays;

    #[test]
    fn only_large_batches_on_few_threads_repay() {
        assert!(!transfer_repays(1_000_000, 0, || unreachable!()));
        assert!(!transfer_repays(140_000_000, 0, || 2));
        assert!(transfer_repays(160_000_000, 0, || 2));
        assert!(transfer_repays(1_000_000_000, 1, || 2));
        assert!(!transfer_repays(1_000_000_000, 4, || 3));
        assert!(!transfer_repays(u64::MAX, 0, || 32));
    }
}
