//! Reading text and numbers the way people save and type them.

use std::io::Read;
use std::path::Path;

use super::error::Error;

/// Reads a text file of at most `most_bytes`: UTF-8, or UTF-16 with a byte-order mark.
pub fn read_text(path: &Path, most_bytes: u64) -> Result<String, Error> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(most_bytes.saturating_add(1)).read_to_end(&mut bytes))
        .map_err(|cause| Error::io(format_args!("cannot read {}", path.display()), &cause))?;
    if bytes.len() as u64 > most_bytes {
        return Err(Error::new(format!("{} is larger than {most_bytes} bytes", path.display())));
    }
    let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
    if malformed || text.contains('\0') {
        let line = text.lines().position(|line| line.contains(['\u{fffd}', '\0'])).unwrap_or(0);
        return Err(Error::new(format!("{}:{}: this is not UTF-8 text", path.display(), line + 1))
            .help("save the file as UTF-8, or as UTF-16 with a byte-order mark"));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// Parses `20000000`, `20e6`, `20M`, `20 MHz`, `250 ksps` or `1/32`. The result is finite.
pub fn parse_number(text: &str) -> Option<f64> {
    let number = match text.split_once('/') {
        Some((above, below)) => parse_scaled(above)? / parse_scaled(below)?,
        None => parse_scaled(text)?,
    };
    number.is_finite().then_some(number)
}

fn parse_scaled(text: &str) -> Option<f64> {
    let text = text.trim().replace('_', "").replace('\u{2212}', "-");
    let without = |unit: &str| {
        let (rest, end) = text.split_at_checked(text.len().checked_sub(unit.len())?)?;
        end.eq_ignore_ascii_case(unit).then_some(rest)
    };
    let text = without("hz").or_else(|| without("sps")).unwrap_or(&text);
    // Scaling through the exponent keeps `433.92M` exact.
    let scaled = [(['k', 'K'], 3), (['M', 'M'], 6), (['G', 'G'], 9)]
        .into_iter()
        .find_map(|(prefix, power)| Some(format!("{}e{power}", text.strip_suffix(prefix)?.trim())));
    scaled.as_deref().unwrap_or(text).trim().parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_people_write_them() {
        for text in ["20000000", "20000000.0", "20e6", "20M", "20 MHz", "20_000k", "0.02 Gsps"] {
            assert_eq!(parse_number(text), Some(20e6), "{text}");
        }
        assert_eq!(parse_number("1/32"), Some(0.03125));
        assert_eq!(parse_number("-433.92M"), Some(-433_920_000.0));
    }

    #[test]
    fn what_is_no_finite_number_is_refused() {
        for text in ["", "M", "nan", "inf", "1/0", "20m", "1e999", "2,4G", "é", "1/2/3"] {
            assert_eq!(parse_number(text), None, "{text}");
        }
    }
}
