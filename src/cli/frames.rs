//! Frames as text: hex on the command line and in files.

use phyflow_blocks::parse_hex;

use crate::Error;

/// One frame a line, each with its line number. Blank lines and those after `#` are skipped.
pub fn parse_lines(name: &str, text: &str) -> Result<Vec<(usize, Vec<u8>)>, Error> {
    let lines = (1..)
        .zip(text.lines())
        .map(|(number, line)| (number, line.split('#').next().unwrap_or("").trim()));
    let parse = |(number, line)| {
        Ok((
            number,
            parse_hex(line).map_err(|error| error.within(format_args!("{name}:{number}")))?,
        ))
    };
    lines.filter(|(_, line)| !line.is_empty()).map(parse).collect()
}
