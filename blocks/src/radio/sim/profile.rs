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
    };

    pub fn of(driver: &str) -> Option<Self> {
        let (lowest_rate, highest_rate, transmits, is_full_duplex, transfer, bits) = match driver {
            "hackrf" => (2e6, 20e6, true, false, 8192, 8),
            "bladerf" => (80e3, 40e6, true, true, 8192, 12),
            "rtlsdr" => (900_001.0, 3.2e6, false, false, 8192, 8),
            "pluto" => (521e3, 61.44e6, false, false, 65_536, 12),
            "uhd" => (1e5, 61.44e6, false, false, 4086, 12),
            "soapy" => (1e5, 61.44e6, true, true, 1020, 12),
            _ => return None,
        };
        let (habits, bits) = (Habits::of(driver), Some(bits));
        Some(Self { habits, lowest_rate, highest_rate, transmits, is_full_duplex, transfer, bits })
    }
}
