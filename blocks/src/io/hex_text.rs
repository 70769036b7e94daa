//! Octets as people type them.

use phyflow_runtime::Error;

/// Parses hex. It takes capitals, `0x`, and spaces, colons, commas or dashes between octets.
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
