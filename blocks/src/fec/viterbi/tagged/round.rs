//! Six steps of the tagged walk, written once for both widths of vector.

use bytemuck::cast;

use super::{LARGEST, ROUND};

/// The most that one step adds to a metric or takes from it.
pub const STEP: i16 = 8 * 2 * LARGEST;
/// For each step of a round and each vector, the first vector with the same branch metrics.
pub const ALIKE: [[usize; 4]; ROUND] =
    [[0, 1, 2, 3], [0, 1, 1, 0], [0, 0, 2, 2], [0, 1, 0, 1], [0, 0, 2, 2], [0, 1, 0, 1]];
/// What a step adds to its own branch and takes from the other. The first of three takes only `-3`,
/// so that the spare bits end as a number from 0 to 7.
pub const TAGS: [i16; 3] = [4, 1, 2];

/// Given at run time, since the compiler would trade these constants for more instructions.
pub struct Tables<V> {
    pub picks: [[V; 4]; ROUND],
    pub swap_neighbours: V,
    pub spare_bits: V,
    /// The second half of a round changes the upper three bits of a place, two of them exchanged.
    pub upper_bits: V,
    /// Where the metric of state 0 is held.
    pub level: V,
}

impl<V> Tables<V> {
    /// `vector` gives each walk in a vector the same bytes.
    pub fn new(picks: [[V; 4]; ROUND], vector: impl Fn([u8; 32]) -> V) -> Self {
        std::hint::black_box(Self {
            picks,
            swap_neighbours: vector(std::array::from_fn(|byte| byte as u8 & 15 ^ 2)),
            spare_bits: vector(cast([7i16; 16])),
            upper_bits: vector(cast([[0u8, 16, 8, 24, 32, 48, 40, 56]; 4])),
            level: vector(cast([-6 * STEP; 16])),
        })
    }
}

/// Defines what [`walk`] calls, from the caller's `Vector`, `Branches` and operations on them.
macro_rules! define {
    ($features:literal, $register:ident) => {
        /// Keeps the compiler from taking a shared sum apart, to add each term to each vector.
        #[inline]
        #[target_feature(enable = $features)]
        fn opaque(mut vector: Vector) -> Vector {
            // SAFETY: it holds no instruction.
            unsafe {
                std::arch::asm!("/* {0} */", inout($register) vector, options(pure, nomem, nostack, preserves_flags));
            }
            vector
        }

        #[inline]
        #[target_feature(enable = $features)]
        fn step<const PLACE: usize>(
            old: [Vector; 4],
            tables: &Tables<Vector>,
            branches: Option<&Branches>,
        ) -> [Vector; 4] {
            let mut new = old;
            for (vector, new) in new.iter_mut().enumerate() {
                // Past the frame's end, each lane is its own survivor.
                let Some(branches) = branches else {
                    *new = add(*new, all(TAGS[PLACE % 3]));
                    continue;
                };
                let other = match PLACE {
                    0 => shuffle_bytes(*new, tables.swap_neighbours),
                    1 => shuffle_pairs::<0b1011_0001>(*new),
                    2 => shuffle_pairs::<0b0100_1110>(*new),
                    3 => swap_halves(*new),
                    4 => old[vector ^ 1],
                    _ => old[vector ^ 2],
                };
                let picks = tables.picks[PLACE][ALIKE[PLACE][vector]];
                let added = shuffle_bytes(spread(branches), picks);
                let taken = match PLACE % 3 {
                    0 => opaque(subtract(added, tables.spare_bits)),
                    _ => added,
                };
                *new = max(add(*new, added), subtract(other, taken));
            }
            new
        }

        /// Clears the spare bits, and gives a byte for each lane with those set where it took the
        /// other branch.
        #[inline]
        #[target_feature(enable = $features)]
        fn take_tags(metrics: &mut [Vector; 4], spare: Vector) -> [Vector; 2] {
            let mut tags = *metrics;
            for (tags, metrics) in tags.iter_mut().zip(metrics) {
                (*tags, *metrics) = (and_not(*metrics, spare), and_not(spare, *metrics));
            }
            [pack(tags[0], tags[1]), pack(tags[2], tags[3])]
        }
    };
}
pub(super) use define;

/// Expands to a round, of as many steps as there are `$branches`, and gives its row.
macro_rules! walk {
    ($metrics:ident, $tables:ident, $branches:expr) => {{
        $metrics = step::<0>($metrics, $tables, $branches.first());
        $metrics = step::<1>($metrics, $tables, $branches.get(1));
        $metrics = step::<2>($metrics, $tables, $branches.get(2));
        let early = take_tags(&mut $metrics, $tables.spare_bits);
        // Taken early, so that no step waits for it. Until the next is subtracted, every sum is from
        // 9 steps below it to 21 above, since any state is reached from the best one in six.
        let common = opaque(subtract(of_state_0($metrics[0]), $tables.level));
        $metrics = step::<3>($metrics, $tables, $branches.get(3));
        $metrics = step::<4>($metrics, $tables, $branches.get(4));
        $metrics = step::<5>($metrics, $tables, $branches.get(5));
        let mut row = take_tags(&mut $metrics, $tables.spare_bits);
        // In a frame that ends within its first round, the states not reached would wrap around.
        for metrics in $metrics.iter_mut().filter(|_| $branches.len() == ROUND) {
            *metrics = subtract(*metrics, common);
        }
        for (late, early) in row.iter_mut().zip(early) {
            *late = or(early, shuffle_bytes($tables.upper_bits, *late));
        }
        row
    }};
}
pub(super) use walk;
