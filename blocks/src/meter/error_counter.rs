//! Bit and frame errors against a reference.

use phyflow_runtime::Join;

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let counter = BlockType::new(
        "error_counter",
        "Compares what was received, at input 1, with what was sent, at input 0, and passes it on; counts `bits`, `bit_errors`, `frames`, `frame_errors` and `frames_lost`",
    )
    .also_called(&["ber", "fer", "per", "bler", "bit_error_rate", "error_rate", "biterr"])
    .sets([field::BIT_ERRORS])
    .takes_all_lanes()
    .join(|_: &Config| Ok(ErrorCounter::<Bits> { bits_per_item: 1, items: PhantomData }))
    .join(|_: &Config| Ok(ErrorCounter::<Octets> { bits_per_item: 8, items: PhantomData }));
    vec![counter]
}

struct ErrorCounter<T> {
    bits_per_item: u64,
    items: PhantomData<T>,
}

impl<T: ItemType<Item = u8>> Join for ErrorCounter<T> {
    type In = T;
    type Out = T;

    fn process(
        &mut self,
        frame: &mut Frame,
        inputs: &[Option<&[u8]>],
        output: &mut Vec<u8>,
    ) -> Outcome {
        let &[sent, received] = inputs else {
            frame.warn("it compares two inputs, and counts nothing while it has more");
            return Err(Reject::new("more_than_two_inputs"));
        };
        let sent = sent.ok_or(Reject::new("no_reference"))?;
        frame.count("frames", 1);
        // A lost frame has no bits to compare, so it counts in the frame error rate alone.
        let Some(received) = received else {
            frame.count("frame_errors", 1);
            frame.count("frames_lost", 1);
            return Err(Reject::new("missing_branch"));
        };
        if received.len() != sent.len() {
            frame.warn(
                "a received frame is not as long as the one that was sent; bits that it lacks \
                 count as errors, and bits beyond the end are not compared",
            );
        }
        let wrong = sent.iter().zip(received).map(|(a, b)| u64::from((a ^ b).count_ones()));
        let missing = sent.len().saturating_sub(received.len()) as u64;
        let errors = wrong.sum::<u64>() + missing * self.bits_per_item;
        frame.count("bits", sent.len() as u64 * self.bits_per_item);
        frame.count("bit_errors", errors);
        frame.count("frame_errors", u64::from(errors > 0));
        frame.set("bit_errors", errors as usize);
        output.extend_from_slice(received);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use phyflow_runtime::Graph;

    use super::*;
    use crate::testing::*;

    /// Bits, bit errors, frames, frame errors and lost frames, with `link` between the two inputs.
    fn counts(link: &[&str], frames: Vec<Vec<u8>>) -> [u64; 5] {
        let blocks: String =
            link.iter().enumerate().map(|(at, keys)| format!("b{at} = {{ {keys} }}\n")).collect();
        let way: String = (0..link.len()).map(|at| format!("b{at} > ")).collect();
        let graph = definition(&format!(
            "[blocks]\nsent = {{ type = 'pass', items = 'octets' }}\n{blocks}errors = {{ type = 'error_counter' }}\n\
             [graph]\nconnect = ['in > sent > errors.0', 'sent > {way}errors.1', 'errors > out']"
        ));
        let frames = Graph::from_frames::<Octets>((0..).map(Frame::new).zip(frames));
        let (_, report) = frames.then(graph.unwrap()).unwrap().collect::<Octets>().unwrap();
        ["bits", "bit_errors", "frames", "frame_errors", "frames_lost"]
            .map(|name| report.events(name))
    }

    #[test]
    fn wrong_and_missing_bits_and_lost_frames_are_counted() {
        let frames = vec![vec![0x0f, 0x0e, 0x0e], vec![], vec![0, 0]];
        // The first frame has 1 wrong bit and lacks 8, the second is lost, and the third lacks 8.
        assert_eq!(counts(&["type = 'slice', from = 1"], frames.clone()), [40, 17, 3, 3, 1]);
        assert_eq!(counts(&["type = 'pass'"], frames), [40, 0, 3, 0, 0]);
    }

    #[test]
    fn bpsk_has_its_closed_form_error_rates() {
        let link = [
            "type = 'unpack'",
            "type = 'mapper', constellation = 'bpsk'",
            "type = 'noise', ebn0_db = 4, bit_rate = 1",
            "type = 'demapper', constellation = 'bpsk'",
            "type = 'slicer'",
            "type = 'pack'",
        ];
        let [bits, bit_errors, frames, frame_errors, _] =
            counts(&link, vec![vec![0x5a; 5]; 10_000]);
        assert_eq!((bits, frames), (400_000, 10_000));
        // Q(sqrt(2 x 10^0.4)) = 1.25e-2, and 1 - (1 - 1.25e-2)^40 = 0.395.
        assert!((4750..5250).contains(&bit_errors), "{bit_errors}");
        assert!((3780..4130).contains(&frame_errors), "{frame_errors}");
    }
}
