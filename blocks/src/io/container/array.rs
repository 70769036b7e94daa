//! Named arrays of numbers, as NumPy, MATLAB and spreadsheets hold them, and which of them are samples.

use std::path::Path;

use super::super::layout::Layout;
use super::super::planes::Plane;
use crate::prelude::*;

/// What people call the sample rate and the centre, in lower case.
const RATE_NAMES: [&str; 5] = ["fs", "sample_rate", "samp_rate", "samplerate", "sampling_rate"];
const CENTRE_NAMES: [&str; 5] =
    ["fc", "center_freq", "center_frequency", "centre_frequency", "centerfrequency"];
const PAIRS: [[&str; 2]; 4] = [["i", "q"], ["re", "im"], ["real", "imag"], ["real", "imaginary"]];

pub struct Array {
    pub name: String,
    pub shape: Vec<usize>,
    /// The first index runs fastest, as in MATLAB.
    pub is_column_major: bool,
    /// The elements in the order stored.
    pub real: Plane,
    pub imaginary: Option<Plane>,
}

impl Array {
    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    fn long_sides(&self) -> Vec<usize> {
        self.shape.iter().copied().filter(|side| *side != 1).collect()
    }

    fn is_real_vector(&self) -> bool {
        self.imaginary.is_none() && self.long_sides().len() == 1
    }

    /// Time runs along the longer side. Gives its length, the number of rows across, and the steps
    /// between neighbours along each.
    fn axes(&self) -> Option<(usize, usize, usize, usize)> {
        match self.long_sides()[..] {
            [] => Some((1, 1, 1, 1)),
            [length] => Some((length, 1, 1, 1)),
            [rows, columns] => {
                let (down, across) = if self.is_column_major { (1, rows) } else { (columns, 1) };
                Some(if rows >= columns {
                    (rows, columns, down, across)
                } else {
                    (columns, rows, across, down)
                })
            }
            _ => None,
        }
    }

    fn described(&self) -> String {
        let shape: Vec<_> = self.shape.iter().map(usize::to_string).collect();
        format!(
            "{:.40} ({} {})",
            self.name,
            shape.join("x"),
            if self.imaginary.is_some() { "complex" } else { "real" }
        )
    }

    fn layout(&self, path: &Path) -> Result<Layout, Error> {
        match (self.axes(), self.imaginary) {
            (Some((length, channels @ ..=1024, along, across)), Some(imaginary)) => {
                let of = |channel| [self.real, imaginary].map(|all| all.every(channel * across, along.max(1)));
                let length = if channels == 0 { 0 } else { length };
                Ok(Layout::of_planes(path, (0..channels.max(1)).map(of).collect(), length))
            }
            (Some((length, 2, along, across)), None) => {
                let parts = [0, across].map(|first| self.real.every(first, along));
                Ok(Layout::of_planes(path, [parts].into(), length))
            }
            _ => Err(Error::new(format!("{}: {} does not hold I and Q", path.display(), self.described())).help(
                "save a complex vector, or real numbers in two columns or two rows; two real vectors are named as --variable I,Q",
            )),
        }
    }
}

fn paired(path: &Path, i: &Array, q: &Array) -> Result<Layout, Error> {
    if !i.is_real_vector() || !q.is_real_vector() || i.len() != q.len() {
        return Err(Error::new(format!(
            "{}: {} and {} are not real vectors of one length",
            path.display(),
            i.described(),
            q.described()
        )));
    }
    Ok(Layout::of_planes(path, [[i.real, q.real]].into(), i.len()))
}

/// The samples among `arrays`. `variable` names one array, or two as `I,Q`.
pub fn choose(path: &Path, arrays: &[Array], variable: Option<&str>) -> Result<Layout, Error> {
    let long: Vec<_> = arrays.iter().filter(|array| array.len() > 1).collect();
    let listed =
        || long.iter().take(20).map(|array| array.described()).collect::<Vec<_>>().join(", ");
    let named = |name: &str| {
        arrays.iter().find(|array| array.name == name.trim()).ok_or_else(|| {
            Error::usage(format!("{} has no array `{name}`", path.display()))
                .help(format!("it has {}", listed()))
        })
    };
    let called = |name: &str| long.iter().find(|array| array.name.eq_ignore_ascii_case(name));
    let pair = PAIRS.iter().find_map(|[i, q]| called(i).zip(called(q)));
    let pair = pair.filter(|_| long.iter().all(|array| array.is_real_vector()));
    let layout = match (variable.map(|names| names.split_once(',').ok_or(names)), pair, &long[..]) {
        (Some(Ok((i, q))), ..) => paired(path, named(i)?, named(q)?),
        (Some(Err(name)), ..) => named(name)?.layout(path),
        (None, Some((i, q)), _) => paired(path, i, q),
        (None, _, [only]) => only.layout(path),
        (None, _, []) => Err(Error::new(format!("{} holds no numeric array", path.display()))
            .help("structures, cells and objects are not read; save the samples as an array of their own")),
        (None, ..) => Err(Error::usage(format!("{} holds {} arrays: {}", path.display(), long.len(), listed()))
            .help("pick one with --variable NAME, or two real ones with --variable I,Q")),
    }?;
    let scalar = |names: &[&str]| {
        let is_it = |array: &&Array| {
            array.len() == 1 && names.contains(&array.name.to_lowercase().as_str())
        };
        arrays.iter().find(is_it)?.real.first(path).ok().filter(|hz| hz.is_finite() && *hz > 1.0)
    };
    Ok(Layout { sample_rate: scalar(&RATE_NAMES), frequency: scalar(&CENTRE_NAMES), ..layout })
}
