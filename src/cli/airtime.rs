//! `phyflow airtime`

use clap::Args;
use serde_json::json;

use super::Context;
use super::console::{print, table, with_warnings};
use super::flags::{PhyFlags, whole};
use crate::{Definition, Error, Frame, Phy, Value};

#[derive(Args)]
pub struct Airtime {
    #[command(flatten)]
    phy: PhyFlags,
    /// Octets of the PSDU, FCS included
    #[arg(long, value_name = "OCTETS", value_parser = whole::<usize>)]
    length: usize,
}

impl Airtime {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        let phy =
            Phy::new(Definition::load(&context.registry, &self.phy.phy, &self.phy.settings()?)?)?;
        let airtime = phy.airtime(self.length)?;
        // Nine decimals hide the rounding of the formulas.
        let tidy = |number: f64| json!((number * 1e9).round() / 1e9);
        let mut line = json!({
            "mode": phy.definition().value("airtime_mode", &Frame::default())?.or(phy.mode_name(&Frame::default())),
            "length": self.length,
            "airtime_us": tidy(airtime.airtime_us),
            "burst_us": tidy(airtime.burst_us),
            "symbols": airtime.symbols,
            "bit_rate": (airtime.bit_rate * 1e3).round() / 1e3,
        });
        for (name, value) in airtime.pib.iter() {
            line[name] =
                if let Value::Float(number) = value { tidy(*number) } else { json!(value) };
        }
        if context.json {
            return print(with_warnings(line));
        }
        let fields = line.as_object().into_iter().flatten();
        print(table(
            "",
            &fields
                .map(|(name, value)| vec![name.clone(), value.to_string().replace('"', "")])
                .collect::<Vec<_>>(),
        ))
    }
}
