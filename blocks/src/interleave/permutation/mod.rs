//! Block interleavers: by the OFDM formula, or by a table.

#[cfg(target_arch = "x86_64")]
mod x86;

use crate::dsp::vectorised;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let formula = [
        Param::integer("block", "Coded bits in one OFDM symbol").range(1, 1 << 20),
        Param::integer("columns", "Columns of the first permutation: 16 in 802.11a")
            .range(1, 1 << 20),
        Param::integer("bits_per_point", "Coded bits on one tone").range(1, 16),
        Param::integer(
            "rotation",
            "Tones by which a third step moves the bits down, as each stream of 802.11n does",
        )
        .range(0, 1 << 20)
        .default(0),
        Param::flag(
            "short_row",
            "Our extension for any number of tones: the last row need not fill all columns",
        ),
    ];
    let table = [
        Param::integer("table", "Where each input goes, counted from 0").range(0, 1 << 20).list(),
        Param::integer("group", "Items that move together").range(1, 64).default(1),
    ];
    let pair = |name: &str, doc: &str, params: &[Param], places: Places, inverse: bool| {
        let new = move |config: &Config| places(config).map(|places| sources(places, inverse));
        BlockType::new(name, doc)
            .params(params.to_vec())
            .stage(move |config: &Config| new(config).map(OfBits::new))
            .stage(move |config: &Config| new(config).map(OfSoftBits::new))
            .stage(move |config: &Config| new(config).map(Permutation::<Samples>::new))
            .stage(move |config: &Config| new(config).map(Permutation::<Octets>::new))
    };
    vec![
        pair(
            "bit_interleaver",
            "The two-step bit interleaver of 802.11 and 802.15.4 OFDM",
            &formula,
            by_formula,
            false,
        )
        .also_called(&["interleaver"]),
        pair("bit_deinterleaver", "Undoes `bit_interleaver`", &formula, by_formula, true)
            .also_called(&["deinterleaver"]),
        pair("table_interleaver", "Reorders each block by a table", &table, by_table, false),
        pair("table_deinterleaver", "Undoes `table_interleaver`", &table, by_table, true),
    ]
}

/// Works out where each item of a block goes.
type Places = fn(&Config) -> Result<Vec<usize>, Error>;

/// IEEE 802.11-2020, 17.3.5.7 and 19.3.11.8.3; IEEE 802.15.4m-2014, 20.3.3.7.
fn by_formula(config: &Config) -> Result<Vec<usize>, Error> {
    let (n, columns): (usize, usize) = (config.get("block")?, config.get("columns")?);
    let s = (config.get::<usize>("bits_per_point")? / 2).max(1);
    let unit = if config.get("short_row")? { s } else { columns * s };
    if !n.is_multiple_of(unit) {
        return Err(config.invalid("block", format!("it must be a multiple of {unit}")));
    }
    // Each column holds whole groups of s bits, within which the second step turns them.
    let (groups, longer) = (n / s / columns, n / s % columns);
    let start = |column: usize| s * (column * groups + column.min(longer));
    let cells = (0..s * (groups + 1)).flat_map(|row| (0..columns).map(move |column| (row, column)));
    let first = cells.map(|(row, column)| (start(column) + row, column));
    let first = first.filter(|&(i, column)| i < start(column + 1));
    let second = first.map(|(i, column)| s * (i / s) + (i + s - column % s) % s);
    let rotation = config.get::<usize>("rotation")? * config.get::<usize>("bits_per_point")? % n;
    Ok(second.map(|j| (j + n - rotation) % n).collect())
}

fn by_table(config: &Config) -> Result<Vec<usize>, Error> {
    let (table, group): (Vec<usize>, usize) = (non_empty(config, "table")?, config.get("group")?);
    let mut sorted = table.clone();
    sorted.sort_unstable();
    if let Some(place) = (0..table.len()).find(|place| sorted.binary_search(place).is_err()) {
        return Err(
            config.invalid("table", format!("it is no permutation: nothing goes to place {place}"))
        );
    }
    Ok(table.iter().flat_map(|place| place * group..(place + 1) * group).collect())
}

/// For each output, the input that it takes.
fn sources(places: Vec<usize>, inverse: bool) -> Vec<u32> {
    let mut sources = vec![0; places.len()];
    for (input, place) in places.into_iter().enumerate() {
        let (to, from) = if inverse { (input, place) } else { (place, input) };
        sources[to] = from as u32;
    }
    sources
}

/// So many blocks share each look into the table.
const BLOCKS: usize = 4;

struct Permutation<T> {
    sources: Vec<u32>,
    items: PhantomData<T>,
}

impl<T> Permutation<T> {
    fn new(sources: Vec<u32>) -> Self {
        Self { sources, items: PhantomData }
    }
}

impl<T: ItemType> Permutation<T> {
    fn permute_all(&self, input: &[T::Item], output: &mut [T::Item]) {
        let shared = input.len() - input.len() % (BLOCKS * self.sources.len());
        self.permute_together(&input[..shared], output);
        let length = self.sources.len();
        for (input, output) in
            input[shared..].chunks(length).zip(output[shared..].chunks_mut(length))
        {
            output
                .iter_mut()
                .zip(&self.sources)
                .for_each(|(item, source)| *item = input[*source as usize]);
        }
    }

    fn permute_together(&self, input: &[T::Item], output: &mut [T::Item]) {
        let length = self.sources.len();
        for (input, output) in
            input.chunks_exact(BLOCKS * length).zip(output.chunks_exact_mut(BLOCKS * length))
        {
            let inputs: [_; BLOCKS] =
                std::array::from_fn(|block| &input[block * length..][..length]);
            let mut blocks = output.chunks_exact_mut(length);
            let mut outputs: [_; BLOCKS] =
                std::array::from_fn(|_| &mut blocks.next().unwrap_or_default()[..length]);
            for (place, &source) in self.sources.iter().enumerate() {
                for (output, input) in outputs.iter_mut().zip(inputs) {
                    output[place] = input[source as usize];
                }
            }
        }
    }
}

impl<T: ItemType> Stage for Permutation<T> {
    type In = T;
    type Out = T;

    fn process(&mut self, _: &mut Frame, input: &[T::Item], output: &mut Vec<T::Item>) -> Outcome {
        whole_blocks(input.len(), self.sources.len())?;
        output.resize(input.len(), T::Item::default());
        self.permute_all(input, output);
        Ok(())
    }
}

/// Eight blocks move together, each in one bit of an octet.
struct OfBits {
    sources: Vec<u32>,
    across: [Vec<u8>; 2],
}

impl OfBits {
    fn new(sources: Vec<u32>) -> Self {
        Self { across: [(); 2].map(|()| vec![0; sources.len()]), sources }
    }
}

vectorised! {
    fn permute_bits(sources: &[u32], blocks: &[u8], across: &mut [Vec<u8>; 2], output: &mut [u8]) {
        let [before, after] = across;
        before.fill(0);
        for block in blocks.chunks_exact(sources.len()).rev() {
            before.iter_mut().zip(block).for_each(|(all, bit)| *all = *all << 1 | bit & 1);
        }
        let before = &before[..];
        after.iter_mut().zip(sources).for_each(|(all, source)| *all = before[*source as usize]);
        for (place, block) in output.chunks_exact_mut(sources.len()).enumerate() {
            let own = 1 << place;
            block.iter_mut().zip(&*after).for_each(|(bit, all)| *bit = u8::from(all & own != 0));
        }
    }
}

impl Stage for OfBits {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, _: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        whole_blocks(input.len(), self.sources.len())?;
        output.resize(input.len(), 0);
        let together = 8 * self.sources.len();
        for (blocks, output) in input.chunks(together).zip(output.chunks_mut(together)) {
            permute_bits(&self.sources, blocks, &mut self.across, output);
        }
        Ok(())
    }
}

struct OfSoftBits {
    plain: Permutation<SoftBits>,
    #[cfg(target_arch = "x86_64")]
    across: Vec<[f32; x86::BLOCKS]>,
}

impl OfSoftBits {
    fn new(sources: Vec<u32>) -> Self {
        Self {
            plain: Permutation::new(sources),
            #[cfg(target_arch = "x86_64")]
            across: Vec::new(),
        }
    }
}

impl Stage for OfSoftBits {
    type In = SoftBits;
    type Out = SoftBits;

    fn process(&mut self, _: &mut Frame, input: &[f32], output: &mut Vec<f32>) -> Outcome {
        whole_blocks(input.len(), self.plain.sources.len())?;
        output.resize(input.len(), 0.0);
        #[cfg(target_arch = "x86_64")]
        let done = x86::permute(&self.plain.sources, input, &mut self.across, output);
        #[cfg(not(target_arch = "x86_64"))]
        let done = 0;
        self.plain.permute_all(&input[done..], &mut output[done..]);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    /// IEEE 802.11a-1999, tables G.8 and G.9.
    #[test]
    fn the_vector_kernel_permutes_as_the_plain_one() {
        for (length, blocks) in [(7, 9), (8, 8), (13, 17), (288, 27)] {
            let sources = (0..length).map(|place| (5 * place + 3) % length).collect();
            let mut both = super::OfSoftBits::new(sources);
            let input: Vec<f32> = (0..length * blocks).map(|place| place as f32).collect();
            let (mut fast, mut plain) = (Vec::new(), Vec::new());
            both.process(&mut Frame::new(0), &input, &mut fast).unwrap();
            both.plain.process(&mut Frame::new(0), &input, &mut plain).unwrap();
            assert_eq!(fast, plain);
        }
    }

    #[test]
    fn the_signal_field_of_annex_g_is_interleaved() {
        let interleaver = "bit_interleaver block = 48, columns = 16, bits_per_point = 1";
        assert_eq!(
            run::<Bits, Bits>(interleaver, &hex_bits("d1a1023e7000")),
            hex_bits("94d014832494")
        );
    }

    #[test]
    fn the_nb_ofdm_sizes_are_permutations_that_begin_as_derived() {
        for (bits, first) in [
            (1, [0, 8, 16, 24, 32, 40, 48, 56]),
            (2, [0, 16, 32, 48, 64, 80, 96, 112]),
            (4, [0, 33, 64, 97, 128, 161, 192, 225]),
            (6, [0, 50, 97, 144, 194, 241, 288, 338]),
        ] {
            let params = format!("block = {}, columns = 44, bits_per_point = {bits}", 352 * bits);
            let numbers: Vec<f32> = (0..352 * bits).map(|n| n as f32).collect();
            let places =
                run::<SoftBits, SoftBits>(&format!("bit_deinterleaver {params}"), &numbers);
            assert_eq!(places[..8], first.map(|place| place as f32));
            assert_eq!(
                run::<SoftBits, SoftBits>(&format!("bit_interleaver {params}"), &places),
                numbers
            );
        }
    }

    #[test]
    fn a_short_row_keeps_neighbours_apart_and_changes_no_full_block() {
        let places = |params: String, count: usize| {
            let numbers: Vec<f32> = (0..count).map(|n| n as f32).collect();
            let places =
                run::<SoftBits, SoftBits>(&format!("bit_deinterleaver {params}"), &numbers);
            places.into_iter().map(|place| place as usize).collect::<Vec<_>>()
        };
        for bits in [1, 2, 4, 6, 8] {
            let params = |tones: usize| {
                format!("block = {}, columns = 16, bits_per_point = {bits}", tones * bits)
            };
            let short = |tones| places(params(tones) + ", short_row = true", tones * bits);
            assert_eq!(short(48), places(params(48), 48 * bits));
            for tones in [46, 47, 50] {
                let mut all = short(tones);
                assert!(all.windows(2).all(|pair| (pair[0] / bits).abs_diff(pair[1] / bits) > 1));
                all.sort_unstable();
                assert!(all.into_iter().eq(0..tones * bits));
            }
            assert!(
                refusal::<Bits>(&format!("bit_interleaver {}", params(47))).contains("multiple")
            );
        }
    }

    #[test]
    fn a_table_gives_each_inputs_place() {
        assert_eq!(
            run::<Octets, Octets>("table_interleaver table = [2, 0, 1]", &[7, 8, 9]),
            [8, 9, 7]
        );
        assert_eq!(
            run::<Octets, Octets>(
                "table_deinterleaver table = [2, 0, 1], group = 2",
                &[3, 4, 5, 6, 1, 2]
            ),
            [1, 2, 3, 4, 5, 6]
        );
        assert!(refusal::<Octets>("table_interleaver table = [1, 2, 3]").contains("place 0"));
    }
}
