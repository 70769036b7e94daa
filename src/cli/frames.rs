//! Frames as text: hex on the command line and in files.

use crate::Error;

/// Takes capitals, `0x`, and spaces, colons, commas or dashes between octets.
pub fn parse_hex(text: &str) -> Result<Vec<u8>, Error> {
    let mut octets = Vec::new();
    for group in text.split(|c: char| c.is_whitespace() || ":,-".contains(c)) {
        let digits = group.strip_prefix("0x").or(group.strip_prefix("0X")).unwrap_or(group);
        if let Some(stray) = digits.chars().find(|c| !c.is_ascii_hexdigit()) {
            return Err(Error::new(format!("`{stray}` is not a hex digit")));
        }
        let decoded = hex::decode(digits).map_err(|_| {
            Error::new(format!("`{group:.24}` has an odd number of hex digits"))
                .help("write two for each octet")
        });
        octets.extend(decoded?);
    }
    Ok(octets)
}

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
