//! From the mode that a frame file names to the fields that make the transmitter send it.

use phyflow_runtime::{Error, Frame, Table, Value};
use serde_json::Value as Json;

use crate::Phy;

struct Mode {
    fields: Frame,
    name: String,
}

/// Every mode that one transmitter can send from frame to frame.
pub struct Modes {
    phy: Phy,
    modes: Vec<Mode>,
    /// The parameters that a frame's field overrides in the transmitter.
    per_frame: Vec<String>,
}

fn as_number(value: &Value) -> Option<f64> {
    value
        .to::<bool>()
        .ok()
        .filter(|_| matches!(value, Value::Bool(_)))
        .map(f64::from)
        .or(value.to().ok())
}

impl Modes {
    pub fn of(phy: &Phy) -> Result<Self, Error> {
        let definition = phy.definition();
        let read = phy.transmitter()?.fields_read();
        let params = definition
            .params()
            .iter()
            .filter(|param| param.is_per_frame() && read.iter().any(|field| field == param.name()));
        let per_frame: Vec<String> = params.clone().map(|param| param.name().into()).collect();
        let rows = definition.modes();
        let is_key = |name: &str| rows.iter().any(|row| row.iter().any(|(key, _)| key == name));
        let of_row = |row: &Table| {
            let keys = row.iter().filter(|(key, _)| per_frame.iter().any(|name| name == key));
            keys.fold(Frame::default(), |frame, (key, value)| frame.with(key, value.clone()))
        };
        let mut frames: Vec<_> = rows.iter().map(of_row).chain([Frame::default()]).collect();
        // A mode's name or header may also tell a guard interval, a preamble or a format.
        for param in params.filter(|param| !is_key(param.name()) || param.name() == "format") {
            let mut values = param.few_values();
            // A format with rows of its own does not go with another's.
            values.retain(|value| {
                !rows.iter().any(|row| {
                    row.iter().any(|(key, own)| key == param.name() && own.same_as(value))
                })
            });
            if values.len() > 4 {
                continue;
            }
            let varied = |frame: &Frame| {
                values
                    .iter()
                    .map(|value| frame.clone().with(param.name(), value.clone()))
                    .collect::<Vec<_>>()
            };
            let more: Vec<_> = frames.iter().flat_map(varied).take(512).collect();
            frames.extend(more);
        }
        let mode = |fields: Frame| Some(Mode { name: phy.mode_name(&fields)?, fields });
        Ok(Self {
            phy: phy.clone(),
            modes: frames.into_iter().filter_map(mode).collect(),
            per_frame,
        })
    }

    fn lacks(&self, what: &str) -> Error {
        let mut names: Vec<_> = Vec::new();
        self.modes
            .iter()
            .for_each(|mode| names.extend((!names.contains(&&*mode.name)).then_some(&*mode.name)));
        Error::new(format!(
            "{} cannot send {what} under these settings",
            self.phy.definition().name()
        ))
        .help(format!(
            "it sends {}; without --keep-modes, every frame goes in the mode of --set",
            names.join(", ")
        ))
    }

    /// For a line of `rx --json`: its `mode`, and its other fields that the transmitter reads.
    pub fn of_line(&self, line: &Json) -> Result<Frame, Error> {
        let name = line["mode"].as_str().ok_or_else(|| Error::new("the line has no `mode`"))?;
        let mode = self.modes.iter().find(|mode| mode.name == name);
        let mut frame = mode.map(|mode| mode.fields.clone()).unwrap_or_default();
        for key in &self.per_frame {
            match &line[key] {
                Json::Bool(flag) => frame.set(key, *flag),
                Json::String(text) => frame.set(key, text.as_str()),
                Json::Number(number) => {
                    number.as_i64().into_iter().for_each(|whole| frame.set(key, whole))
                }
                _ => {}
            }
        }
        // A mode that no row names, such as one with more streams, may follow from the line's fields.
        let is_named = mode.is_some() || self.phy.mode_name(&frame).is_some_and(|own| own == name);
        let width = line["width_mhz"].as_f64().map(|mhz| vec![("width_mhz", mhz)]);
        match is_named && self.agrees(&frame, &width.unwrap_or_default()) {
            true => Ok(frame),
            false => Err(self.lacks(&format!("the mode `{name:.40}`"))),
        }
    }

    /// Whether a packet of this mode would have a header that says what was `told`.
    fn agrees(&self, fields: &Frame, told: &[(&str, f64)]) -> bool {
        let Ok(pcap) = self.phy.definition().value::<Table>("pcap", fields) else { return false };
        let pcap = pcap.unwrap_or_default();
        told.iter().all(|&(key, wanted)| {
            match pcap.get::<Value>(key).ok().flatten().as_ref().and_then(as_number) {
                Some(own) => (own - wanted).abs() <= 1e-4 * wanted.abs(),
                None if key == "mcs" => wanted < 0.0,
                None if key == "width_mhz" => wanted == 20.0,
                None => ["short_preamble", "slowing"].contains(&key) || wanted == 0.0,
            }
        })
    }

    /// For what a packet's header says, under the keys of the `pcap` table.
    pub fn of_packet(&self, told: Option<Vec<(&str, f64)>>) -> Result<Frame, Error> {
        let told =
            told.ok_or_else(|| Error::new("its link-layer header does not tell the mode"))?;
        // What the header tells of the transmitter's own fields is taken as it is.
        let with_told = |mode: &Mode| {
            let own = told.iter().filter(|(key, value)| {
                *value >= 0.0 && self.per_frame.iter().any(|name| name == key)
            });
            own.fold(mode.fields.clone(), |frame, &(key, value)| {
                let is_flag = matches!(self.phy.value(key, Value::Int(0)), Ok(Value::Bool(_)));
                frame.with(
                    key,
                    if is_flag { Value::Bool(value != 0.0) } else { Value::Int(value as i64) },
                )
            })
        };
        let listed = || {
            told.iter().map(|(key, value)| format!("{key} {value}")).collect::<Vec<_>>().join(", ")
        };
        let mut candidates = self.modes.iter().map(with_told);
        candidates
            .find(|fields| self.agrees(fields, &told))
            .ok_or_else(|| self.lacks(&format!("a frame with {}", listed())))
    }
}
