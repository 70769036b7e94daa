//! Marks a simulated burst where it truly is, and undoes what can be undone exactly.

use super::{Window, truth};
use crate::filter::mixer::Oscillator;
use crate::prelude::*;

pub fn block_type() -> BlockType {
    let samples =
        |name: &str, doc: &str| Param::integer(name, doc).range(0, 1 << 20).unit("samples");
    BlockType::new(
        "ideal_detector",
        "Marks a simulated burst at its `arrival`, takes out IQ imbalance and tones, and hands on the true paths and noise",
    )
    .needs([field::ARRIVAL])
    .reads([field::PATHS, field::RAYS, field::NOISE_POWER, field::DISTORTION, field::TONES, field::IQ_AXES])
    .sets([field::SAMPLE, field::CFO_HZ, field::CLOCK_PPM, field::PATHS, field::RAYS, field::ON_TIME, field::NOISE_POWER, field::DELIMITER])
    .starts_afresh()
    .param(samples("delay", "From the burst's first sample to the frame's").default(0))
    .param(samples("guard", "The frame starts where echoes fit best in a prefix of this length; with 0 at the strongest path, and if left out at a delay of 0").optional())
    .param(samples("size", "Of the DFT that follows such a prefix").range(1, 1 << 20).default(1))
    .param(Param::integer("delimiter", "The one that the frames have").range(0, 15).optional())
    .param(Param::flag("undoes_echoes", "Whether later blocks use the true paths; if not, it warns of echoes").default(true))
    .stream(|config: &Config| {
        Ok(Detector {
            delay: config.get("delay")?,
            delimiter: config.optional("delimiter")?,
            guard: config.optional("guard")?,
            size: config.get("size")?,
            undoes_echoes: config.get("undoes_echoes")?,
            mark: Frame::default(),
            iq_axes: None,
            tones: Vec::new(),
        })
    })
}

struct Detector {
    delay: usize,
    delimiter: Option<usize>,
    guard: Option<usize>,
    size: usize,
    undoes_echoes: bool,
    mark: Frame,
    iq_axes: Option<[Complex32; 2]>,
    /// The amplitude and the oscillator of each.
    tones: Vec<(f32, Oscillator)>,
}

impl StreamStage for Detector {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, burst: &mut Frame) -> Outcome {
        let arrival: usize = burst
            .get("arrival")
            .ok_or_else(|| Error::new("the ideal receiver works only on a simulated link"))?;
        let (paths, noise) = truth(burst);
        let echoes = paths.by_delay(|ray| ray.gain);
        if !self.undoes_echoes && echoes.iter().filter(|gain| gain.norm_sqr() > 0.0).count() > 1 {
            burst.warn("this ideal receiver does not undo echoes, so the real one may do better");
        }
        let best = |guard| Window::best(&echoes, self.size, guard).middle;
        let on_time = self.guard.map_or(0, best);
        self.mark = Frame::default()
            .with("sample", arrival + self.delay + on_time)
            .with("cfo_hz", 0.0)
            .with("clock_ppm", 0.0)
            .with("on_time", on_time)
            .with("noise_power", noise);
        self.delimiter.into_iter().for_each(|delimiter| self.mark.set("delimiter", delimiter));
        paths.since((self.delay + on_time) as f64, Complex32::ONE).store(&mut self.mark);
        self.iq_axes = burst.get::<Vec<Complex32>>("iq_axes").and_then(|axes| axes.try_into().ok());
        let tones: Vec<f64> = burst.get("tones").unwrap_or_default();
        let tone =
            |&[amplitude, rate, phase]: &[f64; 3]| (amplitude as f32, Oscillator::new(rate, phase));
        self.tones = tones.as_chunks().0.iter().map(tone).collect();
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let done = output.items().len();
        crate::dsp::append(output.items(), input.items());
        let samples = &mut output.items()[done..];
        if let Some([along_i, along_q]) = self.iq_axes {
            let area = (along_i.conj() * along_q).im;
            for sample in samples.iter_mut() {
                *sample =
                    Complex32::new((sample.conj() * along_q).im, (along_i.conj() * *sample).im)
                        / area;
            }
        }
        for (amplitude, oscillator) in &mut self.tones {
            let mut tone = Vec::new();
            oscillator.mix(&vec![Complex32::from(*amplitude); samples.len()], &mut tone);
            samples.iter_mut().zip(tone).for_each(|(sample, tone)| *sample -= tone);
        }
        output.mark(input.end().saturating_sub(1), self.mark.clone());
        input.release_all();
        Ok(())
    }
}
