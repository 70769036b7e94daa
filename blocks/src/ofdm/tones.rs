//! Which bins of the DFT a PHY uses.

use crate::prelude::*;

/// Between the DFTs a symbol holds one value for each used tone, lowest first.
#[derive(Clone)]
pub struct Tones {
    pub size: usize,
    pub numbers: Vec<i32>,
}

pub fn size() -> Param {
    Param::integer("size", "Points of the DFT").range(2, 1 << 16)
}

pub fn tone_list(name: &str, doc: &str) -> Param {
    Param::integer(name, doc).range(-32_768, 32_767).list()
}

impl Tones {
    pub fn list_param() -> Param {
        tone_list("tones", "The tones in use, rising, with 0 on the carrier")
    }

    pub fn params() -> [Param; 2] {
        [size(), Self::list_param()]
    }

    pub fn list(config: &Config) -> Result<Vec<i32>, Error> {
        let numbers: Vec<i32> = non_empty(config, "tones")?;
        match numbers.is_sorted_by(|lower, higher| lower < higher) {
            true => Ok(numbers),
            false => Err(config.invalid("tones", "they must rise")),
        }
    }

    pub fn new(config: &Config) -> Result<Self, Error> {
        let (size, numbers): (usize, _) = (config.get("size")?, Self::list(config)?);
        match numbers.iter().find(|&&tone| !(-(size as i32)..size as i32).contains(&(2 * tone))) {
            Some(tone) => {
                Err(config.invalid("tones", format!("a DFT of {size} points has no tone {tone}")))
            }
            None => Ok(Self { size, numbers }),
        }
    }

    pub fn count(&self) -> usize {
        self.numbers.len()
    }

    pub fn bins(&self) -> Vec<usize> {
        self.numbers.iter().map(|tone| tone.rem_euclid(self.size as i32) as usize).collect()
    }

    /// A parameter that holds whole symbols.
    pub fn symbols(&self, config: &Config, name: &str) -> Result<Vec<Complex32>, Error> {
        let values: Vec<Complex32> = non_empty(config, name)?;
        match values.len().is_multiple_of(self.count()) {
            true => Ok(values),
            false => Err(config.invalid(
                name,
                format!("{} values are no whole symbols of {} tones", values.len(), self.count()),
            )),
        }
    }
}
