//! Arithmetic in GF(256).

pub struct Field {
    /// Powers of the generator, twice over, so that sums of logarithms need no reduction.
    powers: [u8; 512],
    logarithms: [u8; 256],
}

impl Field {
    /// None unless x generates the field under `polynomial`, which is of degree 8.
    pub fn new(polynomial: usize) -> Option<Self> {
        let (mut field, mut element) = (Self { powers: [0; 512], logarithms: [0; 256] }, 1);
        for exponent in 0..512 {
            if (element == 1) != (exponent % 255 == 0) {
                return None;
            }
            field.powers[exponent] = element as u8;
            field.logarithms[element] = (exponent % 255) as u8;
            element = (element << 1) ^ if element & 0x80 != 0 { polynomial } else { 0 };
        }
        Some(field)
    }

    pub fn power(&self, exponent: usize) -> u8 {
        self.powers[exponent % 255]
    }

    /// The 256 powers from `exponent` on, which is below 255.
    pub fn powers_from(&self, exponent: usize) -> &[u8] {
        &self.powers[exponent..exponent + 256]
    }

    pub fn logarithm(&self, element: u8) -> usize {
        self.logarithms[usize::from(element)].into()
    }

    pub fn multiply(&self, a: u8, b: u8) -> u8 {
        if a == 0 || b == 0 { 0 } else { self.powers[self.logarithm(a) + self.logarithm(b)] }
    }

    /// `b` must not be zero.
    pub fn divide(&self, a: u8, b: u8) -> u8 {
        self.multiply(a, self.powers[255 - self.logarithm(b)])
    }

    /// The polynomial with these coefficients, highest first, at `x`.
    pub fn evaluate<'a>(&self, coefficients: impl Iterator<Item = &'a u8>, x: u8) -> u8 {
        coefficients.fold(0, |value, coefficient| self.multiply(value, x) ^ coefficient)
    }
}
