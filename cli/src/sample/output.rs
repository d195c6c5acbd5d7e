//! Writing draws as text or as .npy.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use crate::args::Format;

/// The bytes kept for the header, which is written once the length is known.
const NPY_HEADER: u16 = 128;

/// A precision that can be drawn and written.
pub trait Value:
    truncnorm_gpu::Float + Default + zmij::Float + npyz::AutoSerialize + bytemuck::Pod
{
}

impl Value for f32 {}
impl Value for f64 {}

pub enum Sink<'a> {
    /// One value per line, in the shortest form that reads back exactly.
    Text(Box<dyn Write + 'a>),
    /// The file, and how many values it has. They go out as they lie in memory, since `npyz` writes
    /// them one by one, more slowly than they are drawn.
    Npy(&'a File, u64),
}

impl<'a> Sink<'a> {
    pub fn text(writer: impl Write + 'a) -> Self {
        Sink::Text(Box::new(writer))
    }

    pub fn file(mut file: &'a File, format: Format) -> io::Result<Self> {
        match format {
            Format::Csv => Ok(Sink::text(BufWriter::new(file))),
            Format::Npy => {
                file.seek(io::SeekFrom::Start(NPY_HEADER.into())).map(|_| Sink::Npy(file, 0))
            }
        }
    }

    pub fn write<T: Value>(&mut self, draws: &[T]) -> io::Result<()> {
        match self {
            Sink::Npy(file, len) => {
                *len += draws.len() as u64;
                file.write_all(bytemuck::cast_slice(draws))
            }
            Sink::Text(writer) => {
                let (mut digits, mut lines) = (zmij::Buffer::new(), Vec::new());
                draws.chunks(4096).try_for_each(|draws| {
                    lines.clear();
                    for &draw in draws {
                        let text = digits.format_finite(draw);
                        lines.extend(text.strip_suffix(".0").unwrap_or(text).as_bytes());
                        lines.push(b'\n');
                    }
                    writer.write_all(&lines)
                })
            }
        }
    }

    pub fn finish<T: Value>(self) -> io::Result<()> {
        match self {
            Sink::Text(mut writer) => writer.flush(),
            Sink::Npy(mut file, len) => {
                let descr = T::default_dtype().descr();
                let fields =
                    format!("{{'descr': {descr}, 'fortran_order': False, 'shape': ({len},), }}");
                let room = NPY_HEADER - 10;
                let text = format!("{fields:<0$}\n", usize::from(room) - 1);
                file.rewind()?;
                file.write_all(
                    &[b"\x93NUMPY\x01\x00", &room.to_le_bytes()[..], text.as_bytes()].concat(),
                )
            }
        }
    }
}
