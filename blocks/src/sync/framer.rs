//! Cuts frames out of a stream at a detector's marks, reading each header to learn the length.

use phyflow_runtime::Chain;

use super::excerpt::{cut, in_place};
use super::floor::{self, Floor};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let framer = BlockType::new(
        "framer",
        "Cuts out a frame at each mark's `sample`, as long as its header says; sets `span` to that length",
    ).reads([field::SAMPLE, field::QUALITY]).sets([field::SPAN, field::BURST, field::FLOOR_SNR_DB]).takes_all_lanes().counts("detected").counts("header_good")
    .param(Param::chain("header", "Stages that read the header and set the frame's fields"))
    .param(Param::integer("header_samples", "Samples that the chain is given; if that has grown once it has run, it runs again").range(1, 1 << 22).per_frame().before_chain())
    .param(Param::chain("next_header", "Stages that read a second header, once the first is known").optional())
    .param(count("next_header_samples", "Samples that `next_header` is given, from the frame's start").optional())
    .param(count("samples", "Samples of the whole frame, looked up after the headers have been read"))
    .param(
        Param::integer("may_lack", "Samples that a frame may lack at the end of the stream")
            .range(0, 1 << 20).default(0).per_frame().before_chain(),
    )
    .param(Param::integer("lead", "How long before the cut the burst begins; the frame's `sample` is that much earlier").range(0, 1 << 20).unit("samples").default(0))
    .param(Param::number("onset", "From the transmitter's first sample to the frame's `sample`, as for a pulse's tail; a radio's `timestamp` is that much earlier").range(-1e9, 1e9).unit("samples").default(0).per_frame())
    .param(Param::number("capture", "A mark inside a frame is followed if its `quality` is at least this share of that frame's").range(0, 10).default(0.5))
    .param(Param::integer("look_back", "How long after a frame's start its mark may come; by default 32768, or 8 times a fixed `header_samples` if that is more").range(0, 1 << 24).unit("samples").optional())
    .stream(|config: &Config| {
        Ok(Framer {
            header: config.chain("header")?,
            header_samples: config.per_frame("header_samples")?,
            next_header: match config.optional::<String>("next_header")? {
                Some(_) => Some((config.chain("next_header")?, config.per_frame("next_header_samples")?)),
                None => None,
            },
            look_back: config.optional("look_back")?.unwrap_or(8 * config.get("header_samples").unwrap_or(0).max(4096)),
            samples: config.per_frame("samples")?,
            may_lack: config.per_frame("may_lack")?,
            lead: config.get("lead")?,
            onset: config.per_frame("onset")?,
            usual_onset: config.get("onset").unwrap_or(0.0),
            capture: config.get("capture")?,
            waiting: None,
            latest: (0, 0.0),
            copy: Vec::new(),
            floor: Floor::default(),
        })
    });
    let peek = BlockType::new("peek", "Runs a chain of stages for the fields that they set, and passes the frame's items on unchanged")
        .takes_all_lanes()
        .param(Param::chain("chain", "The stages"));
    vec![framer, for_any_items!(peek, stage, Peek::new)]
}

struct Peek<T>(Chain<T>);

impl<T: ItemType> Peek<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        config.chain("chain").map(Self)
    }
}

impl<T: ItemType> Stage for Peek<T> {
    type In = T;
    type Out = T;

    fn process(&mut self, frame: &mut Frame, input: &[T::Item], _: &mut Vec<T::Item>) -> Outcome {
        self.0.run(frame, input).map_err(as_bad_header)?;
        frame.pass_on(0..input.len());
        Ok(())
    }
}

/// The stage that rejected the frame has counted the reason itself.
fn as_bad_header(reject: Reject) -> Reject {
    if reject.reason().is_some() { Reject::new("bad_header") } else { reject }
}

fn quality_of(frame: &Frame) -> f32 {
    frame.get("quality").unwrap_or(1.0)
}

#[derive(Clone, Copy)]
enum Awaits {
    /// With how often it has been read.
    Header(usize),
    NextHeader,
    Payload,
}

/// A frame whose samples are waited for.
struct Announced {
    awaits: Awaits,
    frame: Frame,
    start: i64,
    length: usize,
}

struct Framer {
    header: Chain<Samples>,
    header_samples: PerFrame<usize>,
    next_header: Option<(Chain<Samples>, PerFrame<usize>)>,
    look_back: i64,
    samples: PerFrame<usize>,
    may_lack: PerFrame<usize>,
    lead: i64,
    onset: PerFrame<f64>,
    /// For a frame whose header is not known.
    usual_onset: f64,
    capture: f32,
    waiting: Option<Announced>,
    /// The end and the `quality` of the latest frame.
    latest: (i64, f32),
    copy: Vec<Complex32>,
    floor: Floor,
}

impl Framer {
    fn give(
        &mut self,
        mut frame: Frame,
        (start, length): (i64, usize),
        input: &Input<Complex32>,
        output: &mut Output<Complex32>,
    ) {
        let mut describe = |frame: &mut Frame, samples: &[Complex32]| {
            if input.lanes() == 1 {
                self.floor.measure(frame, (input, start), samples);
            }
            frame.set("span", length);
        };
        match in_place(input, start, length) {
            Some(samples) => {
                describe(&mut frame, samples);
                output.frame(frame, samples)
            }
            None => output.write_frame(frame, |frame, items| {
                let done = items.len();
                input.copy_padded(start, length, items);
                describe(frame, &items[done..]);
            }),
        }
    }

    /// Goes on with a frame as far as the input allows, and gives it back if it must wait.
    fn advance(
        &mut self,
        mut announced: Announced,
        input: &Input<Complex32>,
        output: &mut Output<Complex32>,
    ) -> Result<Option<Announced>, Reject> {
        const MOST_READINGS: usize = 4;
        loop {
            let Announced { awaits, mut frame, start, length } = announced;
            let may_lack = self.may_lack.get(&frame, 0)?;
            if start + length as i64 - input.end() as i64
                > if input.ended() { may_lack as i64 } else { 0 }
            {
                return if input.ended() {
                    Err(Reject::new("cut_off"))
                } else {
                    Ok(Some(Announced { awaits, frame, start, length }))
                };
            }
            if matches!(awaits, Awaits::Payload) {
                output.set_onset(self.onset.get(&frame, 0)?);
                self.give(frame, (start, length), input, output);
                return Ok(None);
            }
            let samples = cut(&mut self.copy, input, start, length);
            let more = match (awaits, &mut self.next_header) {
                (Awaits::Header(readings), next_header) => {
                    self.header.run(&mut frame, samples).map_err(as_bad_header)?;
                    match (self.header_samples.get(&frame, 0)?, next_header) {
                        (wanted, _) if wanted > length && readings < MOST_READINGS => {
                            Some((Awaits::Header(readings + 1), wanted))
                        }
                        (_, Some((_, wanted))) => {
                            Some((Awaits::NextHeader, wanted.get(&frame, 0)?))
                        }
                        _ => None,
                    }
                }
                (_, Some((chain, _))) => {
                    chain.run(&mut frame, samples).map_err(as_bad_header).map(|()| None)?
                }
                (_, None) => None,
            };
            let (awaits, length) = match more {
                Some(more) => more,
                None => {
                    let length = self.samples.get(&frame, 0)?;
                    output.count("header_good", 1);
                    (Awaits::Payload, length)
                }
            };
            if more.is_none_or(|(awaits, _)| matches!(awaits, Awaits::NextHeader))
                && length.saturating_mul(input.lanes()) > output.frame_limit()
            {
                return Err(Reject::new("over_frame_limit"));
            }
            if more.is_none() {
                self.latest = (start + length as i64, quality_of(&frame));
            }
            announced = Announced { awaits, frame, start, length };
        }
    }
}

impl StreamStage for Framer {
    type In = Samples;
    type Out = Samples;
    const FRAMED: Option<bool> = Some(true);

    fn start(&mut self, _: &mut Frame) -> Outcome {
        (self.waiting, self.latest) = (None, (0, 0.0));
        self.floor.forget();
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        loop {
            output.set_onset(self.usual_onset);
            if let Some(announced) = self.waiting.take() {
                let start = announced.start - self.lead;
                match self.advance(announced, input, output) {
                    Ok(waiting) => self.waiting = waiting,
                    Err(reject) => output.reject_at(start, reject)?,
                }
            }
            let Some(mut mark) = self.waiting.is_none().then(|| input.take_mark()).flatten() else {
                break;
            };
            mark.frame.set_lanes(input.lanes());
            let start = mark
                .frame
                .get("sample")
                .unwrap_or(i64::MAX)
                .clamp(-(1 << 40), mark.position as i64);
            // A poorer match inside a frame is that frame's own data. A good one may be a stronger
            // frame, or the true one after a false header, so frames may overlap.
            if start < self.latest.0 && quality_of(&mark.frame) < self.capture * self.latest.1 {
                output.count("marks_inside_frames", 1);
                continue;
            }
            output.count("detected", 1);
            if self.lead > 0 {
                mark.frame.set("sample", start - self.lead);
            }
            match self.header_samples.get(&mark.frame, 0) {
                Ok(length) => {
                    self.waiting = Some(Announced {
                        awaits: Awaits::Header(0),
                        // So that a probe on the header tells which burst it is of.
                        frame: output
                            .burst()
                            .into_iter()
                            .fold(mark.frame, |frame, burst| frame.with("burst", burst)),
                        start,
                        length,
                    })
                }
                Err(reject) => output.reject_at(start - self.lead, reject)?,
            }
        }
        let oldest = self.waiting.as_ref().map_or(input.end() as i64, |waiting| waiting.start);
        input.remember_from((oldest - self.look_back - floor::REACH as i64).max(0) as u64);
        input.release_all();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use phyflow_runtime::Graph;

    use super::*;
    use crate::testing::*;

    /// A toy PHY: a chirp ten times over, then a length in eight BPSK bits, then that many samples.
    fn receive(
        stream: Vec<Complex32>,
        chunk: usize,
    ) -> (Vec<(i64, usize)>, phyflow_runtime::Report) {
        let receiver = definition(
            r#"[blocks]
            detector = { type = "repetition_detector", period = 8, length = 80, sample_rate = 1, threshold = 0.8 }
            framer = { type = "framer", header = "skip > demap > slice > parse", header_samples = 88, samples = "= 88 + @length" }
            skip = { type = "slice", from = 80 }
            demap = { type = "demapper", constellation = "bpsk" }
            slice = { type = "slicer" }
            parse = { type = "header_parser", fields = [{ name = "length", bits = 8, min = 1 }] }
            [graph]
            connect = "in > detector > framer > out""#,
        );
        let graph = Graph::from_stream::<Samples>(stream).then(receiver.unwrap()).unwrap();
        let (frames, report) = graph.in_chunks_of(chunk).collect::<Samples>().unwrap();
        (
            frames
                .iter()
                .map(|(frame, samples)| (frame.get("sample").unwrap(), samples.len()))
                .collect(),
            report,
        )
    }

    fn burst(length: usize) -> Vec<Complex32> {
        let chirp = (0..80).map(|n| Complex32::cis(std::f32::consts::PI * (n * n) as f32 / 8.0));
        let header = (0..8).map(|place| (0.2 * (length >> place & 1) as f32 - 0.1).into());
        chirp.chain(header).chain(vec![Complex32::ZERO; length.next_multiple_of(8) + 80]).collect()
    }

    #[test]
    fn frames_are_cut_as_their_headers_say_and_the_rest_is_accounted_for() {
        let mut stream = [burst(200), burst(0), burst(17), burst(255)].concat();
        stream.truncate(stream.len() - 200);
        for chunk in [1, 50, 10_000] {
            let (frames, report) = receive(stream.clone(), chunk);
            assert_eq!(frames, [(0, 288), (536, 105)]);
            assert_eq!((report.events("detected"), report.events("header_good")), (4, 3));
            let rejections: Vec<_> = report.rejections().collect();
            assert_eq!(
                rejections,
                [("parse", "bad_length", 1), ("framer", "bad_header", 1), ("framer", "cut_off", 1)]
            );
        }
    }

    #[test]
    fn a_steady_tone_triggers_nothing() {
        assert_eq!(receive(tone(50_000, 0.01), 1000).1.events("triggers"), 0);
    }
}
