//! Says in plain words why a request could not be read.

/// What a type of serde's messages takes.
fn wanted(name: &str) -> String {
    match name.trim_start_matches("a ").trim_matches('`') {
        "u32" | "u64" | "usize" => "a whole number of 0 or more".into(),
        "i64" => "a whole number".into(),
        "f32" | "f64" => "a number".into(),
        "boolean" => "true or false".into(),
        "string" => "text".into(),
        _ => name.into(),
    }
}

/// `fault` is the text of axum's rejection.
pub fn plainly(fault: &str) -> String {
    const KINDS: [&str; 5] = ["floating point ", "integer ", "string ", "boolean ", "character "];
    let is_wrapped = fault.starts_with("Failed to") || fault.starts_with("Invalid URL");
    let cause = fault.split_once(": ").filter(|_| is_wrapped).map_or(fault, |(_, cause)| cause);
    let cause = cause.rsplit_once(" at line ").map_or(cause, |(cause, _)| cause);
    let mismatch =
        ["invalid type: ", "invalid value: "].into_iter().find_map(|start| cause.split_once(start));
    if let Some((key, rest)) = mismatch
        && let Some((given, expected)) = rest.rsplit_once(", expected ")
    {
        let given = KINDS.into_iter().find_map(|kind| given.strip_prefix(kind)).unwrap_or(given);
        return format!("{key}{} is not {}", given.replace("unit value", "null"), wanted(expected));
    }
    if fault.starts_with("Failed to parse") {
        return format!("the request is not valid JSON: {cause}");
    }
    cause
        .replace("invalid digit found in string", "it takes a whole number of 0 or more")
        .replace("invalid float literal", "it takes a number")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_number_is_named_with_what_is_wanted() {
        let start = "Failed to deserialize the JSON body into the target type: ";
        for (cause, plain) in [
            (
                "invalid type: floating point `1.5`, expected usize",
                "`1.5` is not a whole number of 0 or more",
            ),
            (
                "frames: invalid value: integer `-3`, expected u64 at line 1 column 12",
                "frames: `-3` is not a whole number of 0 or more",
            ),
            (
                "invalid type: string \"x\", expected f64 at line 1 column 3",
                "\"x\" is not a number",
            ),
            ("missing field `levels` at line 1 column 2", "missing field `levels`"),
        ] {
            assert_eq!(plainly(&format!("{start}{cause}")), plain);
        }
    }
}
