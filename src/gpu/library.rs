//! The WGSL library as text, and the table that it reads.

use super::context::{filled_buffer, guarded};
use crate::{Method, Result, constants, table};

const FUNCTIONS: [&str; 11] = [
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
    include_str!("../../shaders/gamma.wgsl"),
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
    method: Method,
    wide_multiply: bool,
}

impl Library {
    /// The library that reads a [`Table`] at this group and binding. Its truncated normals are
    /// those of [`Method::Auto`], and few are rejected.
    pub fn with_table(group: u32, binding: u32) -> Library {
        Library { table: Some((group, binding)), method: Method::Auto, wide_multiply: false }
    }

    /// The library that binds nothing. Its truncated normals are as exact, but up to a quarter of
    /// its attempts are rejected. With one finite bound they are those of [`Method::Mazet`].
    pub fn without_table() -> Library {
        Library { table: None, method: Method::Mazet, wide_multiply: false }
    }

    /// Uses what a device with these features offers. The draws stay the same, but
    /// `SHADER_INT64` makes them cheaper.
    pub fn features(self, features: wgpu::Features) -> Library {
        Library { wide_multiply: features.contains(wgpu::Features::SHADER_INT64), ..self }
    }

    pub(super) fn method(self, method: Method) -> Library {
        Library { method, ..self }
    }

    /// The text.
    #[must_use]
    pub fn wgsl(&self) -> String {
        let multiply = match self.wide_multiply {
            true => include_str!("../../shaders/multiply_u64.wgsl"),
            false => include_str!("../../shaders/multiply.wgsl"),
        };
        let table = match self.table {
            Some((group, binding)) => format!(
                "@group({group}) @binding({binding}) var<storage, read> tnp_table_words: array<u32>;\n\
                 fn tnp_table(i: u32) -> u32 {{ return tnp_table_words[i]; }}\n"
            ),
            None => "// Never reached: this library's method has no cells.\n\
                     fn tnp_table(i: u32) -> u32 { return 0u; }\n"
                .into(),
        };
        let method = format!("const TNP_METHOD = {}u;\n", self.method as u32);
        [&constants::wgsl(), &method, &table, multiply, &FUNCTIONS.join("\n")].join("\n")
    }
}

/// Chopin's cells on a device: the 22 KiB that [`Library::with_table`] reads.
#[derive(Clone, Debug)]
pub struct Table(wgpu::Buffer);

impl Table {
    /// Uploads the table. One serves any number of pipelines.
    ///
    /// # Errors
    /// If the device refuses the buffer.
    pub fn new(device: &wgpu::Device) -> Result<Table> {
        let words = table::Table::get().words();
        let bytes = bytemuck::cast_slice(&words);
        guarded(device, || Table(filled_buffer(device, bytes, wgpu::BufferUsages::STORAGE)))
    }

    /// The table's entry in a bind group layout, visible to compute shaders.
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

    /// The table's entry in a bind group.
    #[must_use]
    pub fn entry(&self, binding: u32) -> wgpu::BindGroupEntry<'_> {
        wgpu::BindGroupEntry { binding, resource: self.0.as_entire_binding() }
    }
}
