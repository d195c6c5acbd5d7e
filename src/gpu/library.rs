//! The WGSL library as text, and the table of Chopin's cells that it reads.

use super::device::filled_buffer;
use super::platform::guarded;
use super::polynomials;
use super::precision::Precision;
use crate::constants::cell_table::{self, CellTable};
use crate::{Method, Result, constants};

/// The library's files for sampling, which serve both precisions.
const SAMPLING: [&str; 12] = [
    include_str!("../../shaders/philox.wgsl"),
    include_str!("../../shaders/wide.wgsl"),
    include_str!("../../shaders/math.wgsl"),
    include_str!("../../shaders/random.wgsl"),
    include_str!("../../shaders/generator.wgsl"),
    include_str!("../../shaders/frame.wgsl"),
    include_str!("../../shaders/cells.wgsl"),
    include_str!("../../shaders/regions.wgsl"),
    include_str!("../../shaders/proposals.wgsl"),
    include_str!("../../shaders/truncated_normal.wgsl"),
    include_str!("../../shaders/element.wgsl"),
    include_str!("../../shaders/gamma.wgsl"),
];

/// The files of the distribution functions and their derivatives, which serve both precisions too.
const FUNCTIONS: [&str; 16] = [
    include_str!("../../shaders/mills.wgsl"),
    include_str!("../../shaders/shape.wgsl"),
    include_str!("../../shaders/place.wgsl"),
    include_str!("../../shaders/fall.wgsl"),
    include_str!("../../shaders/moments.wgsl"),
    include_str!("../../shaders/quantile.wgsl"),
    include_str!("../../shaders/functions.wgsl"),
    include_str!("../../shaders/profile.wgsl"),
    include_str!("../../shaders/gradient.wgsl"),
    include_str!("../../shaders/higher_moments.wgsl"),
    include_str!("../../shaders/derivatives.wgsl"),
    include_str!("../../shaders/chained.wgsl"),
    include_str!("../../shaders/hessian.wgsl"),
    include_str!("../../shaders/second_derivatives.wgsl"),
    include_str!("../../shaders/divergence.wgsl"),
    include_str!("../../shaders/methods.wgsl"),
];

/// The WGSL library: plain text with no entry point, to put in front of your own shader.
///
/// ```
/// use truncnorm_gpu::gpu::Library;
///
/// let source = Library::without_table().wgsl() + "/* your shader */";
/// assert!(source.contains("fn tn_truncated_normal("));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Library {
    /// The table's (group, binding).
    table: Option<(u32, u32)>,
    wide_multiply: bool,
    tuning: Tuning,
}

/// The choices that our own kernels can fix at compile time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tuning {
    pub method: Method,
    /// Whether every law is known to have an infinite bound.
    pub half_lines: bool,
    /// Whether the table is bound as a uniform buffer, and not as a storage buffer.
    pub uniform_table: bool,
    /// Whether the target runs both sides of every branch, so that none can save work.
    pub branchless: bool,
    pub precision: Precision,
}

impl Tuning {
    pub fn of(method: Method) -> Tuning {
        let (half_lines, uniform_table, branchless) = (false, false, false);
        Tuning { method, half_lines, uniform_table, branchless, precision: Precision::F32 }
    }
}

impl Library {
    /// Makes the library that reads a [`Table`] at this `group` and `binding`. It uses the
    /// proposals of [`Method::Auto`], so few attempts are rejected. Its draws are those of a
    /// [`Generator`](crate::Generator), and not those of a batch.
    pub fn with_table(group: u32, binding: u32) -> Library {
        Library {
            table: Some((group, binding)),
            wide_multiply: false,
            tuning: Tuning::of(Method::Auto),
        }
    }

    /// Makes the library that needs no binding. Its truncated normal draws are exact too, but up to
    /// a quarter of its attempts are rejected. With one finite bound, its draws are those of
    /// [`Method::Mazet`].
    pub fn without_table() -> Library {
        Library { table: None, wide_multiply: false, tuning: Tuning::of(Method::Mazet) }
    }

    /// Lets the library use these `features` of your device. The draws stay the same, but
    /// `SHADER_INT64` makes them cheaper.
    pub fn features(self, features: wgpu::Features) -> Library {
        Library { wide_multiply: features.contains(wgpu::Features::SHADER_INT64), ..self }
    }

    /// Makes the same library in this precision.
    #[cfg(feature = "unstable")]
    pub(crate) fn in_precision(self, precision: Precision) -> Library {
        self.tuned(Tuning { precision, ..self.tuning })
    }

    /// Makes the same library for a target that runs both sides of every branch.
    #[cfg(feature = "unstable")]
    pub(crate) fn branchless(self) -> Library {
        self.tuned(Tuning { branchless: true, ..self.tuning })
    }

    pub(super) fn tuned(self, tuning: Tuning) -> Library {
        Library { tuning, ..self }
    }

    /// Returns the library's WGSL source.
    #[must_use]
    pub fn wgsl(&self) -> String {
        let fitted = polynomials::fitted(self.tuning.precision);
        spelled_out(&[self.sampling(), fitted, FUNCTIONS.join("\n")].join("\n"))
    }

    /// Returns the source without the distribution functions, so that a kernel which only draws
    /// has less to parse.
    pub(super) fn sampling_wgsl(&self) -> String {
        spelled_out(&self.sampling())
    }

    fn sampling(&self) -> String {
        let multiply = match self.wide_multiply {
            true => include_str!("../../shaders/features/multiply_u64.wgsl"),
            false => include_str!("../../shaders/multiply.wgsl"),
        };
        let Tuning { method, half_lines, uniform_table, branchless, precision } = self.tuning;
        let table = match self.table {
            Some((group, binding)) if uniform_table => format!(
                "@group({group}) @binding({binding}) var<uniform> tnp_table_words: array<vec4u, {}>;\n\
                 fn tnp_table(i: u32) -> u32 {{ return tnp_table_words[i >> 2u][i & 3u]; }}\n",
                cell_table::WORDS / 4
            ),
            Some((group, binding)) => format!(
                "@group({group}) @binding({binding}) var<storage, read> tnp_table_words: array<u32>;\n\
                 fn tnp_table(i: u32) -> u32 {{ return tnp_table_words[i]; }}\n"
            ),
            None => "// Never reached: this library's method has no cells.\n\
                     fn tnp_table(i: u32) -> u32 { return 0u; }\n"
                .into(),
        };
        let tuning = format!(
            "const TNP_METHOD = {}u;\nconst TNP_HALF_LINES = {half_lines};\n\
             const TNP_BRANCHLESS = {branchless};\n",
            method as u32
        );
        let (constants, series) = (constants::wgsl(), polynomials::series(precision));
        [precision.wgsl(), &constants, &tuning, &series, &table, multiply, &SAMPLING.join("\n")]
            .join("\n")
    }
}

/// Replaces each use of an alias by its type. To naga, an array of an alias is not an array of that
/// type, which would break a caller's `array(tn_normal(&generator), ...)`.
fn spelled_out(text: &str) -> String {
    let mut aliases = Vec::from_iter(
        text.lines()
            .filter_map(|line| line.strip_prefix("alias ")?.strip_suffix(';')?.split_once(" = ")),
    );
    // The longest first, since one name may start another.
    aliases.sort_by_key(|(name, _)| std::cmp::Reverse(name.len()));
    let spell = |line: &str| match line.starts_with("alias ") {
        true => line.to_owned(),
        false => {
            aliases.iter().fold(line.to_owned(), |line, (name, full)| line.replace(name, full))
        }
    };
    text.split_inclusive('\n').map(spell).collect()
}

/// The table of Chopin's cells on a device: a buffer of 22 KiB that the library from
/// [`Library::with_table`] reads.
#[derive(Clone, Debug)]
pub struct Table(wgpu::Buffer);

impl Table {
    /// Uploads the table to `device`. One table serves any number of pipelines.
    ///
    /// # Errors
    /// Fails if the device refuses the buffer.
    pub fn new(device: &wgpu::Device) -> Result<Table> {
        let words = Table::words();
        let bytes = bytemuck::cast_slice(&words);
        guarded(device, || {
            Table(filled_buffer(
                device,
                bytes,
                wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::UNIFORM,
            ))
        })
    }

    /// Returns the table's contents, for a program that uploads them itself as a read-only storage
    /// buffer. They match only the WGSL source of this release.
    #[must_use]
    pub fn words() -> Vec<u32> {
        CellTable::get().words()
    }

    /// Returns the table's entry at `binding` in a bind group layout, visible to compute shaders.
    #[must_use]
    pub fn layout_entry(binding: u32) -> wgpu::BindGroupLayoutEntry {
        let ty = wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Storage { read_only: true },
            has_dynamic_offset: false,
            min_binding_size: None,
        };
        wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty,
            count: None,
        }
    }

    /// Returns the table's entry at `binding` in a bind group.
    #[must_use]
    pub fn entry(&self, binding: u32) -> wgpu::BindGroupEntry<'_> {
        wgpu::BindGroupEntry { binding, resource: self.0.as_entire_binding() }
    }
}
