//! Identifying each kernel in `shaders/kernels`, and assembling its WGSL source.

use super::library::{Library, Tuning};
use super::precision::Precision;
use super::sizes::WORKGROUP_SIZE;
use crate::law::Family;
use crate::multivariate::schedule::{FIRST_TAG, HEIGHT_TAG, Verdict};
use crate::{Float, Method};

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
    /// An array in the output's buffer. A dispatch may not bind one buffer as both read-only and
    /// writable, so the array is bound as writable.
    BesideDraws,
}

impl Input {
    pub fn single(value: impl Float) -> Input {
        if value.into().is_infinite() { Input::Infinite } else { Input::Single }
    }

    fn is_array(&self) -> bool {
        matches!(self, Input::Array | Input::BesideDraws)
    }
}

/// What a univariate kernel computes.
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

    /// Whether the kernel binds the table of Chopin's cells.
    pub fn reads_table(self) -> bool {
        matches!(self, Program::TruncatedNormal(Method::Auto | Method::Chopin))
    }
}

/// What a multivariate kernel computes: exact draws or a Gibbs sweep, in a box or under
/// constraints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum VectorProgram {
    Exact { is_box: bool },
    Gibbs { is_box: bool },
}

/// The verdicts of `exact.wgsl`, numbered from 1. A job that never ran leaves 0.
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
        let sizes = [("D", d as u32), ("HEIGHT_TAG", HEIGHT_TAG), ("FIRST_TAG", FIRST_TAG)];
        let numbers = sizes.into_iter().chain(VERDICTS.map(|(name, _)| name).into_iter().zip(1..));
        let numbers: String =
            numbers.map(|(name, value)| format!("const {name} = {value}u;\n")).collect();
        format!(
            "{numbers}const IS_BOX = {is_box};\n{}\n{main}",
            include_str!("../../shaders/kernels/vector.wgsl")
        )
    }
}

/// All that decides a pipeline, and so its key in the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kernel {
    Sample(Program, [Input; 4], Precision),
    /// A multivariate kernel for vectors of this dimension.
    Vectors(VectorProgram, usize),
    Advance,
}

impl Kernel {
    /// The number of storage buffers that the kernel needs.
    pub fn storage_buffers(self) -> u32 {
        match self {
            Kernel::Advance => 1,
            Kernel::Vectors(VectorProgram::Exact { .. }, _) => 5,
            Kernel::Vectors(VectorProgram::Gibbs { is_box }, _) => 8 - u32::from(is_box),
            Kernel::Sample(program, inputs, _) => {
                let arrays = inputs.iter().filter(|input| input.is_array()).count();
                2 + u32::from(program.reads_table()) + arrays as u32
            }
        }
    }

    /// The kernel's source, in the form that suits a GPU or a software driver.
    pub fn wgsl(self, features: wgpu::Features, is_for_software: bool) -> String {
        // Software drivers read a uniform buffer faster than a storage buffer. Some GPUs serialise
        // a wave's reads of a uniform buffer, if the lanes' addresses differ.
        let (uniform_table, branchless) = (is_for_software, is_for_software);
        let status = include_str!("../../shaders/kernels/status.wgsl");
        let status: &str = &format!("const WORKGROUP_SIZE = {WORKGROUP_SIZE}u;\n{status}");
        let (program, inputs, precision) = match self {
            Kernel::Sample(program, inputs, precision) => (program, inputs, precision),
            Kernel::Vectors(program, d) => {
                let tuning = Tuning { uniform_table, branchless, ..Tuning::of(Method::Auto) };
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
            branchless,
            precision,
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
        [&library.features(features).sampling_wgsl(), status, batch, &loader(inputs), main]
            .join("\n")
    }
}

/// The part of a kernel that depends on which parameters are arrays.
fn loader(inputs: [Input; 4]) -> String {
    let mut text = format!("const ALL_SINGLE = {};\n", !inputs.iter().any(Input::is_array));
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
            "@group(0) @binding({binding}) var<storage, {access}> array_{k}: array<TnpWord>;\n"
        );
        loads.push(format!("array_{k}[i]"));
    }
    text + &format!("fn load_law(i: u32) -> TnpWords {{ return vec4({}); }}\n", loads.join(", "))
}
