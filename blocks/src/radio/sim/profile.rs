//! The radios that the simulated one can stand in for.

use super::super::habits::Habits;

/// A radio's limits, and its driver's habits.
#[derive(Clone, Copy)]
pub struct Profile {
    pub habits: Habits,
    pub lowest_rate: f64,
    pub highest_rate: f64,
    pub transmits: bool,
    pub is_full_duplex: bool,
    /// The samples of one transfer.
    pub transfer: usize,
    /// Of the converter; none for floats.
    pub bits: Option<i32>,
    /// The samples that it takes before they are due, and drops if the stream is closed.
    pub queue: usize,
    /// It ignores the end of a burst.
    pub sends_only_full_buffers: bool,
    pub rates: Rates,
    pub lowest_gain_db: f64,
    /// It tells the time of its samples, and sends a burst at a given one.
    pub has_clock: bool,
    /// As UHD, for several channels.
    pub needs_timed_start: bool,
    pub channels: usize,
}

/// Which rates a radio lists.
#[derive(Clone, Copy)]
pub enum Rates {
    All,
    /// Its clock over a whole number. The clock starts at this rate.
    Fractions(f64),
    Multiples(f64),
}

impl Profile {
    pub const PLAIN: Self = Self {
        habits: Habits::PLAIN,
        lowest_rate: 1e5,
        highest_rate: 1e10,
        transmits: true,
        is_full_duplex: true,
        transfer: 4096,
        bits: None,
        queue: 0,
        sends_only_full_buffers: false,
        rates: Rates::All,
        lowest_gain_db: -80.0,
        has_clock: true,
        needs_timed_start: false,
        channels: 4,
    };
    pub const THROUGH_SOAPY: [&str; 5] =
        ["soapy-hackrf", "soapy-lime", "soapy-b210", "soapy-x310", "soapy-bladerf2"];

    fn through_soapy(radio: &str) -> Option<Self> {
        let usual =
            |module| Some(Self { habits: Habits::of_soapy_module(module), ..Self::of("soapy")? });
        let usrp = Self {
            lowest_gain_db: 0.0,
            has_clock: true,
            needs_timed_start: true,
            channels: 2,
            ..usual("uhd")?
        };
        Some(match radio {
            "hackrf" => Self {
                habits: Habits::of_soapy_module(radio),
                transfer: 131_072,
                queue: 15 * 131_072,
                sends_only_full_buffers: true,
                ..Self::of(radio)?
            },
            "lime" => Self { queue: 4 << 20, ..usual(radio)? },
            "b210" => Self { rates: Rates::Fractions(16e6), ..usrp },
            "x310" => Self { rates: Rates::Fractions(200e6), highest_rate: 200e6, ..usrp },
            "bladerf2" => {
                Self { rates: Rates::Multiples(3.84e6), lowest_rate: 3.84e6, ..usual("bladerf")? }
            }
            _ => return None,
        })
    }

    pub fn of(driver: &str) -> Option<Self> {
        let (lowest_rate, highest_rate, transmits, is_full_duplex, transfer, bits) = match driver {
            "hackrf" => (2e6, 20e6, true, false, 8192, 8),
            "bladerf" => (80e3, 40e6, true, true, 8192, 12),
            "rtlsdr" => (900_001.0, 3.2e6, false, false, 8192, 8),
            "pluto" => (521e3, 61.44e6, false, false, 65_536, 12),
            "uhd" => (1e5, 61.44e6, false, false, 4086, 12),
            "soapy" => (1e5, 61.44e6, true, true, 1020, 12),
            _ => return Self::through_soapy(driver.strip_prefix("soapy-")?),
        };
        let (habits, bits) = (Habits::of(driver), Some(bits));
        Some(Self {
            habits,
            lowest_rate,
            highest_rate,
            transmits,
            is_full_duplex,
            transfer,
            bits,
            channels: 1,
            has_clock: false,
            ..Self::PLAIN
        })
    }
}
