//! The rows of a CSV or TSV file.

use anyhow::{Result, anyhow, bail};

use super::chunk::{Chunk, Place};
use super::header::{Header, is_sum};
use super::lines::{Fields, Line, Lines, clean};
use super::number::{Numbers, is_missing};
use super::plain::Plain;
use super::rows::{DEFAULTS, FIELDS, Flags, Rows, defaults_used, unused_flags};

/// A decimal comma must be beyond doubt within this many rows, before any draw is written.
const SETTLED_WITHIN: u64 = 1 << 16;

pub struct Text {
    lines: Lines,
    header: Header,
    flags: Flags,
    line: Line,
    fields: Fields,
    numbers: Numbers,
    plain: Plain,
    rows: u64,
}

impl Text {
    pub fn new(mut lines: Lines, flags: Flags) -> Result<Text> {
        let header = Header::find(&mut lines)?;
        let (fields, numbers) = (Fields::new(header.delimiter), Numbers::new(header.delimiter));
        let line = Line { number: header.line, bytes: Vec::new() };
        let plain = Plain::new(&header, flags);
        Ok(Text { lines, header, flags, line, fields, numbers, plain, rows: 0 })
    }

    /// Takes a run of plain rows, or else one line and any row that starts there. False at the end.
    fn read_once(&mut self, chunk: &mut Chunk) -> Result<bool> {
        let run = self.plain.read(&mut self.lines, self.numbers.settled_mark(), chunk)?;
        if run > 0 {
            self.rows += run as u64;
        } else if !self.lines.next(&mut self.line)? {
            return Ok(false);
        } else if !(self.line.bytes.is_empty() || is_comment(&self.line.bytes)) {
            self.fields.read(&self.line, &mut self.lines)?;
            let place = Place::Line(self.line.number);
            if let Some(row) = self.row().map_err(|error| error.context(place))? {
                chunk.extend(place, row.map(Some));
                self.rows += 1;
            }
        }
        Ok(true)
    }

    /// The row in `fields`, unless it is empty.
    fn row(&mut self) -> Result<Option<[f64; 4]>> {
        let Header { names, columns, has_row_names, .. } = &self.header;
        let skipped = usize::from(*has_row_names);
        let mut texts = [const { None }; 4];
        let (mut count, mut filled) = (0, 0);
        for field in self.fields.iter() {
            count += 1;
            filled = if field.is_empty() { filled } else { count };
            if let Some(k) =
                columns.iter().position(|column| column.map(|c| c + skipped + 1) == Some(count))
            {
                texts[k] = Some(field);
            } else if filled == 1 && is_sum(&field) {
                bail!(
                    "{field:?} looks like a spreadsheet's row of sums: delete it, or give it another label"
                );
            }
        }
        // Blank headings at the end come from a trailing delimiter.
        let named =
            names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1) + skipped;
        if filled == 0 {
            let only_bounds = columns[2..].iter().flatten().count() == named;
            if only_bounds && count >= named && (count > 1 || self.line.bytes.contains(&b'"')) {
                bail!("this may be an empty row or a row with no bounds: delete it, or write NA");
            }
            return Ok(None);
        }
        let expected = names.len() + skipped;
        if filled > expected || count < named {
            let hint = if self.header.delimiter == b',' && filled > expected {
                " (decimal commas?)"
            } else {
                ""
            };
            bail!(
                "{count} fields, where the header on line {} calls for {expected}{hint}",
                self.header.line
            );
        }

        let mut row = DEFAULTS;
        for (k, text) in texts.iter().enumerate() {
            row[k] = match text {
                None => self.flags[k].unwrap_or(DEFAULTS[k]),
                Some(text) if is_missing(text) && k >= 2 => DEFAULTS[k],
                Some(text) if is_missing(text) => {
                    bail!("{} is empty or NA, which only a bound may be", FIELDS[k])
                }
                Some(text) => self.numbers.parse(text, self.line.number).map_err(|fault| {
                    anyhow!("{} {:?} {fault}", FIELDS[k], text.chars().take(40).collect::<String>())
                })?,
            };
        }
        Ok(Some(row))
    }
}

impl Rows for Text {
    /// Reads on while the decimal mark is in doubt, since rows that are returned may be drawn from.
    fn read(&mut self, chunk: &mut Chunk) -> Result<bool> {
        loop {
            let before = self.rows;
            if !self.read_once(chunk)? {
                return self.numbers.check_settled().map(|()| false);
            }
            if self.rows / SETTLED_WITHIN > before / SETTLED_WITHIN {
                self.numbers.check_settled()?;
            }
            if self.rows > before && self.numbers.doubt().is_none() {
                return Ok(true);
            }
        }
    }

    fn len(&self) -> Option<u64> {
        None
    }

    fn remarks(&self) -> Vec<String> {
        let (ignored, has_column) =
            (self.header.ignored(), self.header.columns.map(|c| c.is_some()));
        let mut remarks =
            Vec::from_iter(ignored.iter().map(|name| format!("ignoring column {name}")));
        // An ignored column may be a parameter under a name that we do not know.
        if !ignored.is_empty() {
            remarks.extend(defaults_used(self.flags, has_column));
        }
        remarks.extend(unused_flags(self.flags, has_column));
        remarks
    }
}

/// Whether `line` is a comment with no delimiter in it. `#N/A` and a label such as `#1` start real
/// rows.
fn is_comment(line: &[u8]) -> bool {
    line.starts_with(b"# ") && !clean(line).contains(['\t', ',', ';', '|'])
}
