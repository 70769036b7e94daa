//! Settings and values of a PHY that have no effect.

use crate::Phy;

/// The values that commands read, which a definition may make parameters of.
const READ_BY_COMMANDS: &[&str] = &[
    "airtime_mode",
    "channels",
    "eye",
    "limits",
    "lowest_sample_rate",
    "ltf",
    "mask",
    "neighbour",
    "pcap",
    "pib",
    "scan",
    "sounding",
    "ndp",
    "with_room",
    "worth_trying",
    "tx_antennas",
    "rx_antennas",
    "sample_rate",
    "noise_bandwidth",
    "bit_rate",
    "occupied_bandwidth",
    "passband",
    "fcs_octets",
    "min_length",
    "max_length",
    "shared_octets",
    "boosted_samples",
    "pilot_share",
    "frequency",
    "channel",
    "band",
    "gap",
    "aggregate",
    "receiver",
    "max_offset",
    "airtime_us",
    "burst_us",
    "airtime_symbols",
    "mode_name",
    "report",
    "test_set",
    "standard_test_set",
    "unsupported",
];

impl Phy {
    /// What its rules have to say against its settings, and the settings and values that nothing reads.
    pub(crate) fn warnings(&self) -> Vec<String> {
        self.warnings.get_or_init(|| self.find_warnings()).clone()
    }

    fn find_warnings(&self) -> Vec<String> {
        let (slips, warnings): (Vec<_>, Vec<_>) = self.misspelt_values().into_iter().unzip();
        let unread = self.definition.unread_settings(&[READ_BY_COMMANDS, &slips].concat());
        [self.definition.warnings(), &unread, &warnings].concat()
    }

    /// The values that are one slip away from a name that commands read, and which it lacks.
    fn misspelt_values(&self) -> Vec<(&str, String)> {
        let names: Vec<_> = self.definition.value_names().collect();
        let slip_for = |meant: &&str| {
            let is_slip = |name: &&&str| {
                name.chars().count().abs_diff(meant.len()) < 2
                    && strsim::osa_distance(name, meant) == 1
            };
            let name =
                names.iter().filter(|name| !READ_BY_COMMANDS.contains(name)).find(is_slip)?;
            Some((*name, format!("commands do not read `{name}`\n  help: did you mean `{meant}`?")))
        };
        // Short names lie one letter apart by chance.
        READ_BY_COMMANDS
            .iter()
            .filter(|meant| meant.len() > 7 && !names.contains(meant))
            .filter_map(slip_for)
            .collect()
    }
}
