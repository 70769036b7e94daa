//! Energy detection and link quality (IEEE 802.15.4-2011, 8.2.5 and 8.2.6).

use crate::prelude::*;

/// Our choice: the standard asks only for eight values or more, evenly spread.
const LQI_STEPS_PER_DB: f64 = 8.0;
/// An ED value of 0 lies this far above the sensitivity limit, and the range is the least allowed.
const ED_FROM_DB: f64 = 10.0;
const ED_RANGE_DB: f64 = 40.0;

pub fn block_types() -> Vec<BlockType> {
    let level = |name, doc| Param::number(name, doc).range(-300, 300);
    let quality = BlockType::new(
        "link_quality",
        "Sets `lqi` from the SNR and, if the receiver's level is known, `rss_dbm` and `ed` from the power",
    )
    .reads([field::SNR_DB, field::POWER_DBFS])
    .sets([field::LQI, field::RSS_DBM, field::ED])
    .param(level("lowest_snr_db", "Where `lqi` is 0; it rises by 8 for each decibel").unit("dB"))
    .param(level("sensitivity_dbm", "The standard's limit; `ed` spans 10 to 50 dB above it").unit("dBm"))
    .param(level("full_scale_dbm", "The level of a sample of magnitude 1, if it is known").unit("dBm").list().default([0; 0]))
    .stage(|config: &Config| {
        let full_scale: Vec<f64> = config.get("full_scale_dbm")?;
        if full_scale.len() > 1 {
            return Err(config.invalid("full_scale_dbm", "give one level"));
        }
        Ok(Quality {
            lowest_snr_db: config.get("lowest_snr_db")?,
            sensitivity_dbm: config.get("sensitivity_dbm")?,
            full_scale_dbm: full_scale.first().copied(),
        })
    });
    vec![quality]
}

struct Quality {
    lowest_snr_db: f64,
    sensitivity_dbm: f64,
    full_scale_dbm: Option<f64>,
}

impl Stage for Quality {
    type In = Octets;
    type Out = Octets;

    fn process(&mut self, frame: &mut Frame, input: &[u8], _: &mut Vec<u8>) -> Outcome {
        let octet = |value: f64| value.round().clamp(0.0, 255.0) as i64;
        if let Some(snr_db) = frame.get::<f64>("snr_db") {
            frame.set("lqi", octet(LQI_STEPS_PER_DB * (snr_db - self.lowest_snr_db)));
        }
        if let Some((power, full_scale)) = frame.get::<f64>("power_dbfs").zip(self.full_scale_dbm) {
            let above = power + full_scale - self.sensitivity_dbm - ED_FROM_DB;
            frame.set("rss_dbm", power + full_scale);
            frame.set("ed", octet(255.0 * above / ED_RANGE_DB));
        }
        frame.pass_on(0..input.len());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn values_are_linear_in_decibels_and_none_is_made_up() {
        let measure = |more: &str, snr_db: f64, power_dbfs: f64| {
            let frame = Frame::new(0).with("snr_db", snr_db).with("power_dbfs", power_dbfs);
            let block = format!("link_quality lowest_snr_db = -4, sensitivity_dbm = -85{more}");
            let frame = run_frame::<Octets, Octets>(&block, frame, &[1]).0;
            (frame.get::<i64>("lqi"), frame.get::<i64>("ed"), frame.get::<f64>("rss_dbm"))
        };
        assert_eq!(measure("", 6.0, -20.0), (Some(80), None, None));
        let known = ", full_scale_dbm = -30";
        assert_eq!(measure(known, -9.0, -37.0), (Some(0), Some(51), Some(-67.0)));
        assert_eq!(measure(known, 50.0, 0.0), (Some(255), Some(255), Some(-30.0)));
    }
}
