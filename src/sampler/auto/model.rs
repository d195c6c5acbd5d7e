//! Whether `auto` takes the GPU, as a pure function of a job and of what has been measured.

/// A call that would take the CPU fewer seconds than this never goes to a GPU.
const BRIEF: f64 = 1e-3;
/// A trial is made for a call that would take the CPU this long, with a device to open and without.
const WORTH_A_TRIAL: [f64; 2] = [0.5, 0.1];
/// The GPU must promise to be this much faster, since the timings are rough.
const MARGIN: f64 = 1.15;
/// The seconds by which a GPU may fall behind the CPU, as it does while it compiles a kernel.
const GRACE: f64 = 0.5;

/// A kind of work. Each has a trial and a record of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Elements,
    ExactVectors,
    Sweeps,
}

/// The size of one call, from which its time on each backend is predicted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Job {
    pub kind: Kind,
    /// The cost, in seconds of one thread on a recent x86-64 server. Until a trial
    /// has been made, that is all that is known of the present machine.
    work: f64,
    /// The number of elements or vectors, which can all be drawn at once.
    len: f64,
    /// The bytes that go to the device and from it.
    bytes: f64,
}

impl Job {
    /// The job of `len` univariate draws, with this many per-element parameters.
    pub fn of_elements(len: u64, arrays: usize) -> Job {
        let (len, each) = (len as f64, if arrays == 0 { 4e-9 } else { 6.5e-9 });
        Job { kind: Kind::Elements, work: len * each, len, bytes: len * 4.0 * (1 + arrays) as f64 }
    }

    /// The job of `len` vectors, each of which takes `passes` attempts or sweeps, with so many
    /// `products` for each of its `d` coordinates. The tiltings are left out, since the host finds
    /// them either way.
    pub fn of_vectors(
        kind: Kind,
        len: u64,
        rows: usize,
        [d, products]: [usize; 2],
        passes: f64,
    ) -> Job {
        let (draw, words_of_law) = if kind == Kind::Sweeps { (1.5e-8, 3.0) } else { (5e-8, 12.0) };
        let (len, d) = (len as f64, d as f64);
        let bytes = 4.0 * d * len * if rows > 1 { 2.0 + words_of_law } else { 2.0 };
        Job { kind, work: len * d * passes * (draw + 2e-10 * products as f64), len, bytes }
    }

    pub fn is_brief(&self) -> bool {
        self.work < BRIEF
    }
}

/// What a trial timed, in seconds.
pub(crate) struct Timings {
    pub on_cpu: (Job, f64),
    /// A job on the GPU, and its time from host memory to host memory.
    pub on_gpu: (Job, f64),
    /// The least that a call to the GPU takes.
    pub latency: f64,
    /// The time for each byte that goes to the device or comes from it.
    pub transfer: f64,
    /// The time to open the device and compile a kernel.
    pub opening: f64,
}

/// The speeds of the CPU and the GPU that a trial showed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rates {
    /// Seconds for each unit of work: on all the CPU's threads, and in the kernel.
    cpu: f64,
    kernel: f64,
    /// The length of the timed job. The kernel is assumed to take as long on a shorter one.
    len: f64,
    latency: f64,
    transfer: f64,
    opening: f64,
    /// The seconds by which the GPU may yet fall behind the CPU.
    grace: f64,
}

impl Rates {
    pub fn new(
        Timings { on_cpu, on_gpu: (job, seconds), latency, transfer, opening }: Timings,
    ) -> Rates {
        // Transfers overlap in a call, so they may seem to explain more than all of it.
        let rest = (seconds - latency).max(seconds / 2.0);
        let transfer = transfer.min(rest / job.bytes);
        let kernel = (rest - transfer * job.bytes) / job.work;
        Rates {
            cpu: on_cpu.1 / on_cpu.0.work,
            kernel,
            len: job.len,
            latency,
            transfer,
            opening,
            grace: GRACE,
        }
    }

    /// The predicted seconds for `job` on the GPU.
    fn on_gpu(&self, job: Job, is_open: bool) -> f64 {
        let kernel = job.work * self.kernel * (self.len / job.len).max(1.0);
        self.latency + job.bytes * self.transfer + kernel + if is_open { 0.0 } else { self.opening }
    }
}

/// What is known of the GPU for one kind of work.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Record {
    #[default]
    Untried,
    Measured(Rates),
    /// There is no usable GPU, or it has proved slower.
    Dismissed,
}

/// What `auto` does with a job.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Choice {
    Cpu,
    Gpu,
    /// Measure, and ask again.
    Trial,
}

impl Record {
    pub fn choose(self, job: Job, is_open: bool, threads: usize) -> Choice {
        match self {
            Record::Untried if job.work / threads as f64 > WORTH_A_TRIAL[usize::from(is_open)] => {
                Choice::Trial
            }
            Record::Measured(rates)
                if !job.is_brief()
                    && MARGIN * rates.on_gpu(job, is_open) < job.work * rates.cpu =>
            {
                Choice::Gpu
            }
            _ => Choice::Cpu,
        }
    }

    /// The record once the GPU has taken this many `seconds` over a job.
    pub fn after(self, job: Job, seconds: f64) -> Record {
        let Record::Measured(rates) = self else { return self };
        match rates.grace + job.work * rates.cpu - seconds {
            ..0.0 => Record::Dismissed,
            grace => Record::Measured(Rates { grace: grace.min(GRACE), ..rates }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn elements(len: u64) -> Job {
        Job::of_elements(len, 1)
    }

    fn sweeps(chains: u64, sweeps: f64) -> Job {
        Job::of_vectors(Kind::Sweeps, chains, chains as usize, [8, 8], sweeps)
    }

    /// A machine whose CPU and kernel are each worth so many threads, with a bus of this speed.
    fn machine(trial: Job, cpu: f64, kernel: f64, bus: f64) -> Record {
        let seconds = 2e-4 + trial.work / kernel + trial.bytes / bus;
        let (on_cpu, on_gpu) = ((trial, trial.work / cpu), (trial, seconds));
        Record::Measured(Rates::new(Timings {
            on_cpu,
            on_gpu,
            latency: 2e-4,
            transfer: 1.0 / bus,
            opening: 0.3,
        }))
    }

    #[test]
    fn only_a_long_call_is_worth_a_trial() {
        let choose =
            |len, is_open, threads| Record::Untried.choose(elements(len), is_open, threads);
        assert_eq!(choose(100_000_000, false, 2), Choice::Cpu);
        assert_eq!(choose(100_000_000, true, 2), Choice::Trial);
        assert_eq!(choose(200_000_000, false, 2), Choice::Trial);
        assert_eq!(choose(200_000_000, false, 16), Choice::Cpu);
        assert_eq!(Record::Dismissed.choose(elements(u64::MAX), true, 1), Choice::Cpu);
    }

    #[test]
    fn the_kernel_the_bus_and_the_opening_each_count() {
        let choose = |kernel, bus, job, is_open| {
            machine(elements(1 << 22), 8.0, kernel, bus).choose(job, is_open, 8)
        };
        let large = elements(1_000_000_000);
        assert_eq!(choose(200.0, 5e10, large, false), Choice::Gpu);
        assert_eq!(choose(6.0, 5e10, large, true), Choice::Cpu);
        assert_eq!(choose(200.0, 5e9, large, true), Choice::Cpu);
        assert_eq!(choose(200.0, 2e10, large, true), Choice::Gpu);
        assert_eq!(choose(200.0, 2e10, Job::of_elements(1_000_000_000, 4), true), Choice::Cpu);
        assert_eq!(choose(200.0, 5e10, elements(10_000_000), true), Choice::Gpu);
        assert_eq!(choose(200.0, 5e10, elements(10_000_000), false), Choice::Cpu);
        assert_eq!(choose(200.0, 5e10, elements(200_000), true), Choice::Cpu);
    }

    #[test]
    fn vectors_repay_a_slow_bus_on_many_threads_unless_they_are_few() {
        let record = machine(sweeps(1 << 16, 8.0), 32.0, 300.0, 5e9);
        assert_eq!(record.choose(sweeps(100_000, 1.0), true, 32), Choice::Cpu);
        assert_eq!(record.choose(sweeps(100_000, 200.0), true, 32), Choice::Gpu);
        assert_eq!(record.choose(sweeps(64, 1e8), true, 32), Choice::Cpu);
    }

    #[test]
    fn a_gpu_that_proves_slower_is_dismissed_but_one_slow_call_is_forgiven() {
        let (job, fresh) = (elements(100_000_000), machine(elements(1 << 22), 2.0, 200.0, 2e10));
        let on_cpu = job.work / 2.0;
        assert_eq!(fresh.after(job, on_cpu + 0.3).after(job, 0.01).after(job, 0.01), fresh);
        // Two slow calls dismiss the GPU, however well it did before.
        let slowed =
            (0..100).fold(fresh, |record, _| record.after(job, 0.01)).after(job, on_cpu + 0.3);
        assert_eq!(slowed.choose(job, true, 2), Choice::Gpu);
        assert_eq!(slowed.after(job, on_cpu + 0.3).after(job, 0.0), Record::Dismissed);
    }
}
