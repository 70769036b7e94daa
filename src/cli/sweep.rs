//! `phyflow sweep`

use std::path::Path;

use clap::{ArgGroup, Args};

use super::Context;
use super::curves::CurveFlags;
use super::flags::{MetricFlags, PhyFlags, number, whole};
use crate::{Error, Files, Settings, parse_levels, threads};

#[derive(Args)]
#[command(group = ArgGroup::new("axis").args(["snr", "ebn0", "over"]).required(true).multiple(true))]
pub struct Sweep {
    #[command(flatten)]
    phy: PhyFlags,
    /// The SNRs in dB, as a range or a list; with --over, just one
    #[arg(long, value_name = "FROM:STEP:TO", allow_hyphen_values = true)]
    snr: Option<String>,
    /// The same as Eb/N0
    #[arg(long, value_name = "FROM:STEP:TO", allow_hyphen_values = true, conflicts_with = "snr")]
    ebn0: Option<String>,
    /// Sweeps another number: a key of --set, or ppm or length
    #[arg(long, value_name = "KEY=FROM:STEP:TO")]
    over: Option<String>,
    /// Gives a curve for each value; given several times, for each combination
    #[arg(long, value_name = "KEY=A,B")]
    vary: Vec<String>,
    #[command(flatten)]
    metrics: MetricFlags,
    /// Ends a point after this many frames [default: 10000]
    #[arg(long, value_name = "N", value_parser = whole::<u64>)]
    frames: Option<u64>,
    /// Ends a point once this many frames are lost [default: 100, unless --frames is given]
    #[arg(long, value_name = "N", value_parser = whole::<u64>)]
    errors: Option<u64>,
    /// Octets of each PSDU, FCS included [default: 100, or the PHY's most]
    #[arg(long, value_name = "OCTETS", value_parser = whole::<usize>)]
    length: Option<usize>,
    /// Fixes the payloads, the channel and every other block that draws random numbers
    #[arg(long, value_parser = whole::<u64>, default_value = "0")]
    seed: u64,
    /// How fast the transmitter's oscillator runs: it moves the carrier and the sample clock
    #[arg(long, value_parser = number, allow_hyphen_values = true)]
    ppm: Option<f64>,
    /// Runs share I of N, from 1/N to N/N, for `phyflow merge`
    #[arg(long, value_name = "I/N", value_parser = shard, conflicts_with = "errors")]
    shard: Option<(u64, u64)>,
    /// It does not change the result [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    #[command(flatten)]
    files: CurveFlags,
}

fn shard(text: &str) -> Result<(u64, u64), String> {
    let (share, of) = text.split_once('/').ok_or("write I/N, such as 3/8")?;
    Ok((whole(share)?, whole(of)?))
}

impl Sweep {
    fn plan(&self) -> Result<crate::Sweep, Error> {
        let noise = self
            .snr
            .as_deref()
            .map(|text| ("snr_db", text))
            .or(self.ebn0.as_deref().map(|text| ("ebn0_db", text)));
        let over = self.over.as_ref().map(|over| {
            over.split_once('=').ok_or_else(|| Error::usage("--over is written KEY=FROM:STEP:TO"))
        });
        let (axis, levels) = over.transpose()?.or(noise).unwrap_or_default();
        let mut plan = crate::Sweep::new(&self.phy.phy, axis.trim(), parse_levels(levels)?);
        plan.set.clone_from(&self.phy.settings.set);
        if let (Some(_), Some((key, text))) = (&self.over, noise) {
            let [level] = parse_levels(text)?[..] else {
                return Err(Error::usage("with --over, the noise has one level")
                    .help("--vary snr_db=A,B gives a curve for each"));
            };
            plan.set.push(format!("{key}={level}"));
        }
        let numbers = [
            ("frequency", self.phy.frequency),
            ("channel", self.phy.channel.map(f64::from)),
            ("ppm", self.ppm),
            ("length", self.length.map(|length| length as f64)),
        ];
        plan.set.extend(
            numbers.into_iter().filter_map(|(key, number)| Some(format!("{key}={}", number?))),
        );
        plan.errors =
            self.errors.or(plan.errors.filter(|_| self.frames.is_none() && self.shard.is_none()));
        (plan.vary, plan.frames) = (self.vary.clone(), self.frames.unwrap_or(plan.frames));
        (plan.seed, plan.shard) = (self.seed, self.shard);
        plan.metrics.clone_from(&self.metrics.metric);
        plan.frame_limit = self.phy.settings.frame_limit();
        Ok(plan)
    }

    pub fn run(self, context: &Context) -> Result<(), Error> {
        threads(self.threads.map(usize::from));
        let (plan, kept) = (self.plan()?, self.files.output.as_deref().map(Path::new));
        self.files.check(Files::default())?;
        let (rights, mut is_checked) =
            (Settings::new().allow_exec(self.phy.settings.allow_exec), false);
        let result =
            plan.run_kept(&context.lend(rights), kept, |result| {
                match std::mem::replace(&mut is_checked, true) {
                    false => {
                        self.files.check(result.files()).and(self.files.charts(result).map(drop))
                    }
                    true => Ok(()),
                }
            })?;
        self.files.give(&result, context.json)?;
        match kept {
            _ if result.is_complete() => Ok(()),
            Some(_) => {
                Err(Error::new("the sweep was interrupted").help("the same command resumes it"))
            }
            None => Err(Error::new("the sweep was interrupted")
                .help("with -o FILE, a sweep can be resumed")),
        }
    }
}
