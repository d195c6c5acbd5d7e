//! Parameter files, read in bounded memory.

mod ahead;
mod chunk;
mod header;
mod lines;
mod npy;
mod number;
mod plain;
mod rows;
#[cfg(test)]
mod tests;
mod text;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

pub use ahead::Ahead;
use anyhow::{Context, Result, bail};
pub use chunk::Chunk;
pub use number::parse_number;
pub use rows::{DEFAULTS, Flags, Rows};

/// Opens a file, or standard input for `-`. Its first bytes decide its format, not its name.
pub fn open(path: &Path, flags: Flags) -> Result<Box<dyn Rows>> {
    if path == "-" {
        return read(io::stdin(), None, flags);
    }
    let file = File::open(path).context("cannot open it")?;
    let seekable = file.metadata()?.is_file().then(|| file.try_clone()).transpose()?;
    read(file, seekable, flags)
}

/// `seekable` is the same file as `stream`, if that is a regular one.
fn read(
    mut stream: impl Read + Send + 'static,
    seekable: Option<File>,
    flags: Flags,
) -> Result<Box<dyn Rows>> {
    let mut start = Vec::new();
    stream.by_ref().take(64).read_to_end(&mut start).context("cannot read it")?;
    let mut stream = Cursor::new(start.clone()).chain(stream);
    match start[..] {
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => {
            let file = match seekable {
                Some(file) => file,
                // Column order needs seeking, and the header is checked against the length.
                None => spool(&mut stream).context("cannot keep it in a temporary file")?,
            };
            Ok(Box::new(npy::Npy::new(file, flags)?))
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            bail!("this is a workbook or a zip archive: save it as CSV or .npy")
        }
        [0x1f, 0x8b, ..] => bail!("this is compressed: unpack it, or pipe it to --params -"),
        _ => Ok(Box::new(text::Text::new(lines::Lines::new(stream, &start)?, flags)?)),
    }
}

fn spool(stream: &mut impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(stream, &mut file)?;
    Ok(file)
}
