//! Writing draws as text or as .npy.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use npyz::WriterBuilder;

/// A precision that can be drawn and written.
pub trait Value: truncnorm_gpu::Float + Default + zmij::Float + npyz::AutoSerialize {}

impl Value for f32 {}
impl Value for f64 {}

#[derive(Clone, Copy)]
pub enum Format {
    Npy,
    Csv,
}

impl Format {
    pub fn of_path(text: &str) -> Result<(PathBuf, Format), String> {
        let path = PathBuf::from(text);
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("npy") => Ok((path, Format::Npy)),
            Some("csv") => Ok((path, Format::Csv)),
            _ => Err("the name must end in .npy or .csv".into()),
        }
    }
}

pub enum Sink<'a, T: Value> {
    /// One value per line, in the shortest form that reads back exactly.
    Text(Box<dyn Write + 'a>),
    Npy(Box<npyz::NpyWriter<T, BufWriter<&'a File>>>),
}

impl<'a, T: Value> Sink<'a, T> {
    pub fn text(writer: impl Write + 'a) -> Self {
        Sink::Text(Box::new(writer))
    }

    pub fn file(file: &'a File, format: Format) -> io::Result<Self> {
        let writer = BufWriter::with_capacity(1 << 18, file);
        Ok(match format {
            Format::Csv => Sink::text(writer),
            Format::Npy => Sink::Npy(Box::new(
                npyz::WriteOptions::new().default_dtype().writer(writer).begin_1d()?,
            )),
        })
    }

    pub fn write(&mut self, draws: &[T]) -> io::Result<()> {
        match self {
            Sink::Npy(writer) => writer.extend(draws.iter().copied()),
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

    pub fn finish(self) -> io::Result<()> {
        match self {
            Sink::Text(mut writer) => writer.flush(),
            Sink::Npy(writer) => writer.finish(),
        }
    }
}
