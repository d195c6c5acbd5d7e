//! When a hardware GPU is worth the trip, for data in host memory.

/// Draws a second from one CPU thread in `f32`, with single values and with arrays. Measured: see
/// `docs/performance.md`.
const SINGLES_RATE: f64 = 2.5e8;
const ARRAYS_RATE: f64 = 1.5e8;
/// Bytes a second to and from a device, staging copies included. An estimate, for PCIe 3.0.
const BUS_RATE: f64 = 6e9;
/// Seconds to open a device and compile a kernel. An estimate.
const START_UP: f64 = 0.2;

/// Seconds of one CPU thread for a coordinate of an exact draw, rejections included, and of a sweep.
/// Measured.
const EXACT_COORDINATE: f64 = 8e-8;
const GIBBS_COORDINATE: f64 = 2e-8;
/// Seconds for each product in a sum over coordinates. Measured.
const PRODUCT: f64 = 2e-10;
/// How many CPU threads a GPU is worth on vectors. An estimate, on the low side.
const GPU_THREADS: f64 = 30.0;

/// What a call would take of one CPU thread, of the bus, and of a GPU.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    cpu_seconds: f64,
    bytes: f64,
    gpu_seconds: f64,
}

impl Cost {
    /// The kernel's own time is left out, since it is taken to be far less than the transfer's.
    pub fn of_elements(len: u64, arrays: usize) -> Cost {
        let (len, rate) = (len as f64, if arrays == 0 { SINGLES_RATE } else { ARRAYS_RATE });
        Cost { cpu_seconds: len / rate, bytes: len * 4.0 * (1 + arrays) as f64, gpu_seconds: 0.0 }
    }

    /// For `len` vectors of `rows` laws, with `products` for each coordinate: exact draws, or this
    /// many sweeps. The tilts are left out, since the host finds them either way.
    pub fn of_vectors(
        len: u64,
        rows: usize,
        d: usize,
        products: usize,
        sweeps: Option<u32>,
    ) -> Cost {
        let (each, words, words_of_law) = match sweeps {
            None => (EXACT_COORDINATE + PRODUCT * products as f64, 2.0, 12.0),
            Some(sweeps) => {
                (f64::from(sweeps) * (GIBBS_COORDINATE + PRODUCT * products as f64), 2.0, 3.0)
            }
        };
        let (len, d) = (len as f64, d as f64);
        let bytes = 4.0 * d * len * (words + if rows > 1 { words_of_law } else { 0.0 });
        // A vector has one thread, so a few of them leave most of a GPU idle.
        let gpu_seconds = len.max(4096.0) * d * each / GPU_THREADS;
        Cost { cpu_seconds: len * d * each, bytes, gpu_seconds }
    }

    /// Whether the GPU saves more time than opening a device takes.
    pub fn repays(self, threads: impl FnOnce() -> usize) -> bool {
        let on_gpu = self.bytes / BUS_RATE + self.gpu_seconds + START_UP;
        // Counting the threads starts them, which a small call need not do.
        self.cpu_seconds > on_gpu && self.cpu_seconds / threads() as f64 > on_gpu
    }
}

#[cfg(test)]
mod tests {
    use super::Cost;

    #[test]
    fn only_large_batches_on_few_threads_repay() {
        assert!(!Cost::of_elements(1_000_000, 0).repays(|| unreachable!()));
        assert!(!Cost::of_elements(140_000_000, 0).repays(|| 2));
        assert!(Cost::of_elements(160_000_000, 0).repays(|| 2));
        assert!(Cost::of_elements(1_000_000_000, 1).repays(|| 2));
        assert!(!Cost::of_elements(1_000_000_000, 4).repays(|| 3));
        assert!(!Cost::of_elements(u64::MAX, 0).repays(|| 32));
    }

    #[test]
    fn vectors_repay_sooner_and_on_more_threads_but_not_if_they_are_few() {
        assert!(!Cost::of_vectors(100_000, 1, 10, 10, None).repays(|| unreachable!()));
        assert!(Cost::of_vectors(5_000_000, 1, 10, 10, None).repays(|| 8));
        assert!(!Cost::of_vectors(100_000, 100_000, 8, 8, Some(1)).repays(|| 2));
        assert!(Cost::of_vectors(100_000, 100_000, 8, 8, Some(200)).repays(|| 8));
        assert!(!Cost::of_vectors(4, 1, 8, 8, Some(100_000_000)).repays(|| 2));
    }
}
