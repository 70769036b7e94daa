//! The library's messages name flags and sections of TOML. These name the panel's controls instead.

/// Advice that needs more than another name, as the library words it and as the panel does.
const PHRASES: &[(&str, &str)] = &[
    ("give --frequency HZ, or --set channel=N", "set `frequency` or `channel`"),
    ("give --format cf32, cs16, cs8 or cu8", "choose a Format"),
    ("give --format", "choose a Format"),
    ("leave out --format", "set Format to auto"),
    ("leave out --variable", "empty Variable"),
    ("with --variable NAME", "by its name in Variable"),
    ("--variable I,Q", "I,Q in Variable"),
    ("give --", "set --"),
    ("; --keep-bad shows the frames", "; the Frames page lists them"),
    ("--channel-estimates still gives", "the Channel view of a probe still shows"),
    ("--channel-estimates gives", "the Channel view of a probe shows"),
    ("by --gain, or in a link by --tx-gain", "as the `gain` of a `radio_sink` block"),
    ("in a link, --tx-antenna", "--tx-antenna"),
    ("shorten --gap, or ", ""),
    ("raise --frame-limit", "start the server with a higher --frame-limit"),
    ("add --allow-", "start the server with --allow-"),
    ("write it as for --set, such as", "write it with the block's path, such as"),
    ("`phyflow devices --test`", "Test radio"),
    ("`phyflow devices` lists", "Device lists"),
    ("`phyflow blocks` lists", "the Add tab lists"),
    ("wire it in [graph], or remove the block", "wire it, or delete it"),
    ("add [graph] with connect = [\"a > b\"]", "drag from a block's right edge onto another"),
];

/// The control that does each flag's job. A flag of `phyflow serve` has none, and stays.
const CONTROLS: &[(&str, &str)] = &[
    ("--antenna", "Antenna"),
    ("--device", "Device"),
    ("--errors", "Errors"),
    ("--format", "Format"),
    ("--frames", "Frames"),
    ("--frequency", "`frequency`"),
    ("--from", "From"),
    ("--gain", "Gain"),
    ("--lane", "Lane"),
    ("--length", "Length"),
    ("--offset", "Offset"),
    ("--ppm", "Oscillator"),
    ("--sample-rate", "Sample rate"),
    ("--skip-octets", "Header"),
    ("--snr", "SNR"),
    ("--swap-iq", "Swap I and Q"),
    ("--to", "To"),
    ("--tx-antenna", "Sending port"),
    ("--variable", "Variable"),
    ("--vary", "Compare"),
];

/// Only the text can change these.
const SECTIONS: [&str; 6] = ["[blocks]", "[fields]", "[graph]", "[params]", "[set]", "[values]"];
const WHERE_SECTIONS_ARE: &str = " (on the TOML tab)";

fn control_for(word: &str) -> String {
    let flag = word.trim_end_matches([',', ';', ':', '.', '\n']);
    let known = CONTROLS.iter().find(|(known, _)| *known == flag);
    known.map_or_else(|| word.into(), |(_, control)| word.replacen(flag, control, 1))
}

/// An error's message or help, a warning or a hint. Doing it twice changes nothing more.
pub fn in_panel_terms(text: &str) -> String {
    let text = PHRASES.iter().fold(text.to_owned(), |text, (old, new)| text.replace(old, new));
    let text: String = text
        .split_inclusive([' ', '\n'])
        .map(|word| {
            word.strip_suffix(' ').map_or_else(|| control_for(word), |word| control_for(word) + " ")
        })
        .collect();
    let names_a_section = text.split([' ', ',', ';', '\n']).any(|word| SECTIONS.contains(&word));
    match names_a_section && !text.contains(WHERE_SECTIONS_ARE) {
        true => text + WHERE_SECTIONS_ARE,
        false => text,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_and_sections_become_controls() {
        for (library, panel) in [
            ("check the PHY, --sample-rate and --offset", "check the PHY, Sample rate and Offset"),
            ("give --sample-rate", "set Sample rate"),
            (
                "only the first is read\n  help: --lane picks another",
                "only the first is read\n  help: Lane picks another",
            ),
            ("raise --frame-limit", "start the server with a higher --frame-limit"),
            ("wire it in [graph], or remove the block", "wire it, or delete it"),
            ("set `fcs_octets` in [values]", "set `fcs_octets` in [values] (on the TOML tab)"),
            ("there is no file a--offset.cf32", "there is no file a--offset.cf32"),
        ] {
            assert_eq!(in_panel_terms(library), panel);
            assert_eq!(in_panel_terms(panel), panel);
        }
    }
}
