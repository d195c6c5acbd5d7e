//! The kernels in `shaders/kernels`: their text, the structs that they read, and their sizes.

use bytemuck::{Pod, Zeroable};

use super::library::{Library, Tuning};
use crate::law::Family;
use crate::multivariate::schedule::{FIRST_TAG, HEIGHT_TAG, Verdict};
use crate::{Method, Options};

pub(super) const WORKGROUP_SIZE: usize = 64;
/// The most pairs of elements that one thread takes.
const MAX_ROUNDS: usize = 16;
/// A thread takes several pairs only once there are this many threads to keep a device busy.
const BUSY_THREADS: usize = 1 << 15;

pub(super) const STATUS_BINDING: u32 = 0;
pub(super) const BATCH_BINDING: u32 = 1;
pub(super) const DRAWS_BINDING: u32 = 2;
pub(super) const TABLE_BINDING: u32 = 3;
pub(super) const FIRST_ARRAY_BINDING: u32 = 4;

/// Where a kernel finds one parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Input {
    Single,
    /// A single value that is infinite, which spares the kernel all work on a far bound.
    Infinite,
    Array,
    /// An array in the output's buffer. A dispatch may not bind one buffer both ways, so it is
    /// bound as writable.
    BesideDraws,
}

impl Input {
    pub fn single(value: f32) -> Input {
        if value.is_infinite() { Input::Infinite } else { Input::Single }
    }

    fn is_array(&self) -> bool {
        matches!(self, Input::Array | Input::BesideDraws)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Program {
    TruncatedNormal(Method),
    Gamma,
    #[cfg(feature = "unstable")]
    Floor,
}

impl Program {
    pub fn of(family: Family, method: Method) -> Program {
        match family {
            Family::TruncatedNormal | Family::Normal => Program::TruncatedNormal(method),
            Family::Gamma => Program::Gamma,
        }
    }

    pub fn reads_table(self) -> bool {
        matches!(self, Program::TruncatedNormal(Method::Auto | Method::Chopin))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum VectorProgram {
    Exact { is_box: bool },
    Gibbs { is_box: bool },
}

/// The verdicts of `exact.wgsl`. None is 0, which is what a job that never ran leaves.
pub(super) const VERDICTS: [(&str, Verdict); 3] =
    [("REJECTED", Verdict::Rejected), ("ACCEPTED", Verdict::Accepted), ("BROKEN", Verdict::Broken)];

impl VectorProgram {
    fn wgsl(self, d: usize) -> String {
        let (is_box, main) = match self {
            VectorProgram::Exact { is_box } => {
                (is_box, include_str!("../../shaders/kernels/exact.wgsl"))
            }
            VectorProgram::Gibbs { is_box: true } => {
                (true, include_str!("../../shaders/kernels/gibbs_box.wgsl"))
            }
            VectorProgram::Gibbs { is_box: false } => {
                (false, include_str!("../../shaders/kernels/gibbs_lines.wgsl"))
            }
        };
        let sizes = [
            ("D", d as u32),
            ("WORKGROUP_SIZE", WORKGROUP_SIZE as u32),
            ("HEIGHT_TAG", HEIGHT_TAG),
            ("FIRST_TAG", FIRST_TAG),
        ];
        let numbers = sizes.into_iter().chain(VERDICTS.map(|(name, _)| name).into_iter().zip(1..));
        let numbers: String =
            numbers.map(|(name, value)| format!("const {name} = {value}u;\n")).collect();
        format!(
            "{numbers}const IS_BOX = {is_box};\n{}\n{main}",
            include_str!("../../shaders/kernels/vector.wgsl")
        )
    }
}

/// All that decides a pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kernel {
    Sample(Program, [Input; 4]),
    /// For vectors of this dimension.
    Vectors(VectorProgram, usize),
    Advance,
}

impl Kernel {
    pub fn storage_buffers(self) -> u32 {
        match self {
            Kernel::Advance => 1,
            Kernel::Vectors(VectorProgram::Exact { .. }, _) => 5,
            Kernel::Vectors(VectorProgram::Gibbs { is_box }, _) => 8 - u32::from(is_box),
            Kernel::Sample(program, inputs) => {
                let arrays = inputs.iter().filter(|input| input.is_array()).count();
                2 + u32::from(program.reads_table()) + arrays as u32
            }
        }
    }

    pub fn wgsl(self, features: wgpu::Features, uniform_table: bool) -> String {
        let status = include_str!("../../shaders/kernels/status.wgsl");
        let (program, inputs) = match self {
            Kernel::Sample(program, inputs) => (program, inputs),
            Kernel::Vectors(program, d) => {
                let tuning = Tuning { method: Method::Auto, half_lines: false, uniform_table };
                let library =
                    Library::with_table(0, TABLE_BINDING).tuned(tuning).features(features);
                return [&library.wgsl(), status, &program.wgsl(d)].join("\n");
            }
            Kernel::Advance => {
                return [status, include_str!("../../shaders/kernels/advance.wgsl")].join("\n");
            }
        };
        let library = if program.reads_table() {
            Library::with_table(0, TABLE_BINDING)
        } else {
            Library::without_table()
        };
        let method =
            if let Program::TruncatedNormal(method) = program { method } else { Method::Mazet };
        let library = library.tuned(Tuning {
            method,
            half_lines: inputs.contains(&Input::Infinite),
            uniform_table,
        });
        let main = match program {
            Program::TruncatedNormal(_) => {
                include_str!("../../shaders/kernels/truncated_normal.wgsl")
            }
            Program::Gamma => include_str!("../../shaders/kernels/gamma.wgsl"),
            #[cfg(feature = "unstable")]
            Program::Floor => include_str!("../../shaders/kernels/floor.wgsl"),
        };
        let batch = include_str!("../../shaders/kernels/batch.wgsl");
        [&library.features(features).wgsl(), status, batch, &loader(inputs), main].join("\n")
    }
}

/// The part of a kernel that depends on which parameters are arrays.
fn loader(inputs: [Input; 4]) -> String {
    let mut text = format!(
        "const WORKGROUP_SIZE = {WORKGROUP_SIZE}u;\nconst ALL_SINGLE = {};\n",
        !inputs.iter().any(Input::is_array)
    );
    let mut loads = Vec::new();
    for (k, input) in (0..).zip(inputs) {
        let access = match input {
            Input::Single | Input::Infinite => {
                loads.push(format!("batch.singles[{k}]"));
                continue;
            }
            Input::Array => "read",
            Input::BesideDraws => "read_write",
        };
        let binding = FIRST_ARRAY_BINDING + k;
        text += &format!(
            "@group(0) @binding({binding}) var<storage, {access}> array_{k}: array<u32>;\n"
        );
        loads.push(format!("array_{k}[i]"));
    }
    text + &format!("fn load_law(i: u32) -> vec4u {{ return vec4u({}); }}\n", loads.join(", "))
}

/// `Status` in `status.wgsl`.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct StatusWords {
    pub stream: u32,
    pub invalid: u32,
    pub failed: u32,
    pub written: u32,
    pub expected: u32,
    pub ticket: u32,
}

/// `Batch` in `batch.wgsl`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct BatchWords {
    singles: [f32; 4],
    seed: [u32; 2],
    offset: [u32; 2],
    len: u32,
    rounds: u32,
    padding: [u32; 2],
}

/// How many pairs of elements each thread takes in a dispatch of `len`.
pub(crate) fn rounds(len: usize) -> usize {
    (len / 2 / BUSY_THREADS).clamp(1, MAX_ROUNDS)
}

/// The most elements in one dispatch. It is a whole number of aligned blocks.
pub(super) fn longest_dispatch(limits: &wgpu::Limits) -> usize {
    let bytes = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(1 << 30);
    let threads = limits.max_compute_workgroups_per_dimension as usize * WORKGROUP_SIZE;
    // With more threads than it takes to keep a device busy, each may have the most rounds.
    let covered = if threads >= 2 * BUSY_THREADS {
        threads.saturating_mul(2 * MAX_ROUNDS) - 2
    } else {
        threads
    };
    let block = (limits.min_storage_buffer_offset_alignment as usize / 4).max(1);
    ((bytes as usize / 4).min(covered) / block).max(1) * block
}

/// `Vectors` in `vector.wgsl`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct VectorWords {
    rows: [u32; 4],
    seed: [u32; 2],
    offset: [u32; 2],
    pub len: u32,
    count: u32,
    padding: [u32; 2],
}

impl VectorWords {
    pub fn new(rows: [u32; 4], options: Options, len: usize, count: usize) -> VectorWords {
        let (seed, offset) = (halves(options.seed), halves(options.offset));
        VectorWords { rows, seed, offset, len: len as u32, count: count as u32, padding: [0; 2] }
    }
}

fn halves(x: u64) -> [u32; 2] {
    [x as u32, (x >> 32) as u32]
}

impl BatchWords {
    pub fn new(singles: [f32; 4], options: Options, len: usize) -> BatchWords {
        let (seed, offset) = (halves(options.seed), halves(options.offset));
        BatchWords {
            singles,
            seed,
            offset,
            len: len as u32,
            rounds: rounds(len) as u32,
            padding: [0; 2],
        }
    }

    pub fn workgroups(&self) -> u32 {
        (self.len + self.offset[0] % 2).div_ceil(2 * self.rounds * WORKGROUP_SIZE as u32)
    }
}
