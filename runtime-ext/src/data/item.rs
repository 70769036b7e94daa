//! The kinds of item that a wire can carry.

use std::fmt;

use num_complex::Complex32;
use serde::Serialize;

/// What a port carries, as a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PortType {
    /// See [`Octets`].
    Octets,
    /// See [`Bits`].
    Bits,
    /// See [`SoftBits`].
    SoftBits,
    /// See [`Samples`].
    Samples,
    /// See [`Reals`].
    Reals,
}

impl PortType {
    pub(crate) fn name(self) -> &'static str {
        match self {
            PortType::Octets => "octets",
            PortType::Bits => "bits",
            PortType::SoftBits => "soft_bits",
            PortType::Samples => "samples",
            PortType::Reals => "reals",
        }
    }
}

impl fmt::Display for PortType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What a port carries, as a type: [`Octets`], [`Bits`], [`SoftBits`], [`Samples`] or [`Reals`].
pub trait ItemType: Sealed + Send + 'static {
    /// The Rust type of one item.
    type Item: Storable;
    /// The same as a value.
    const PORT: PortType;
}

pub trait Sealed {}

macro_rules! item_types {
    ($($(#[$doc:meta])* $name:ident: $item:ty),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub enum $name {}

        impl Sealed for $name {}

        impl ItemType for $name {
            type Item = $item;
            const PORT: PortType = PortType::$name;
        }
    )*};
}
item_types! {
    /// Eight bits in a `u8`.
    Octets: u8,
    /// One bit, 0 or 1, in a `u8`.
    Bits: u8,
    /// ln(P(1) / P(0)) as an `f32`: positive means 1, and 0 means unknown.
    SoftBits: f32,
    /// A complex sample or constellation point.
    Samples: Complex32,
    /// A real sample, such as one of audio.
    Reals: f32
}

/// Items whose type is known only at run time.
#[derive(Clone, Debug)]
pub enum Items {
    /// Octets or bits.
    Bytes(Vec<u8>),
    /// Soft bits or real samples.
    Reals(Vec<f32>),
    /// Samples.
    Complex(Vec<Complex32>),
}

/// The borrowed form of [`Items`].
#[derive(Clone, Copy, Debug)]
pub enum Slice<'a> {
    /// Octets or bits.
    Bytes(&'a [u8]),
    /// Soft bits or real samples.
    Reals(&'a [f32]),
    /// Samples.
    Complex(&'a [Complex32]),
}

/// Moves between typed and untyped items. The checker has matched the types beforehand.
pub trait Storable: Copy + Default + PartialEq + fmt::Debug + Send + Sync + 'static {
    #[doc(hidden)]
    fn erase(items: &[Self]) -> Slice<'_>;
    #[doc(hidden)]
    fn view(items: Slice<'_>) -> &[Self];
    #[doc(hidden)]
    fn vec(items: &mut Items) -> &mut Vec<Self>;
    #[doc(hidden)]
    fn append(items: &mut Vec<Self>, more: &[Self]);
}

/// In bytes. For more, glibc's `memcpy` takes an instruction that is slow on some of AMD's processors.
const COPIED_AT_ONCE: usize = 2048;

macro_rules! storable {
    ($($item:ty as $plain:ty => $variant:ident),*) => {$(
        impl Storable for $item {
            #[inline]
            fn erase(items: &[Self]) -> Slice<'_> {
                Slice::$variant(items)
            }

            #[inline]
            fn view(items: Slice<'_>) -> &[Self] {
                let Slice::$variant(items) = items else { unreachable!("port types were checked") };
                items
            }

            #[inline]
            fn vec(items: &mut Items) -> &mut Vec<Self> {
                let Items::$variant(items) = items else { unreachable!("port types were checked") };
                items
            }

            // An array is copied by `memcpy`, but a `Complex32` by a slower loop.
            fn append(items: &mut Vec<Self>, more: &[Self]) {
                let mut plain: Vec<$plain> = bytemuck::cast_vec(std::mem::take(items));
                plain.reserve(more.len());
                for piece in more.chunks(COPIED_AT_ONCE / size_of::<Self>()) {
                    plain.extend_from_slice(bytemuck::cast_slice(piece));
                }
                *items = bytemuck::cast_vec(plain);
            }
        }
    )*};
}
storable!(u8 as u8 => Bytes, f32 as f32 => Reals, Complex32 as [f32; 2] => Complex);

/// Runs `$body` on whichever variant `$value` holds.
macro_rules! each_item {
    ($enum:ident, $value:expr, $inner:ident => $body:expr) => {
        match $value {
            $enum::Bytes($inner) => $body,
            $enum::Reals($inner) => $body,
            $enum::Complex($inner) => $body,
        }
    };
}

impl Items {
    /// None, of the type that such a port carries.
    pub fn new(port: PortType) -> Self {
        match port {
            PortType::Octets | PortType::Bits => Items::Bytes(Vec::new()),
            PortType::SoftBits | PortType::Reals => Items::Reals(Vec::new()),
            PortType::Samples => Items::Complex(Vec::new()),
        }
    }

    /// All of them, borrowed.
    pub fn slice(&self) -> Slice<'_> {
        each_item!(Items, self, items => Storable::erase(items))
    }

    pub(crate) fn len(&self) -> usize {
        self.slice().len()
    }

    pub(crate) fn bytes_held(&self) -> usize {
        fn held<T>(items: &Vec<T>) -> usize {
            items.capacity() * size_of::<T>()
        }
        each_item!(Items, self, items => held(items))
    }

    pub(crate) fn can_hold(&self, port: PortType) -> bool {
        std::mem::discriminant(&self.slice()) == std::mem::discriminant(&Slice::empty(port))
    }

    pub(crate) fn clear(&mut self) {
        each_item!(Items, self, items => items.clear());
    }

    /// Appends items of the same type.
    pub fn extend(&mut self, more: Slice<'_>) {
        each_item!(Items, self, items => Storable::append(items, Storable::view(more)));
    }

    pub(crate) fn drop_first(&mut self, count: usize) {
        each_item!(Items, self, items => drop(items.drain(..count)));
    }
}

impl Slice<'_> {
    /// A copy.
    pub fn to_items(self) -> Items {
        match self {
            Slice::Bytes(items) => Items::Bytes(items.to_vec()),
            Slice::Reals(items) => Items::Reals(items.to_vec()),
            Slice::Complex(items) => Items::Complex(items.to_vec()),
        }
    }

    pub(crate) fn len(&self) -> usize {
        each_item!(Slice, self, items => items.len())
    }

    pub(crate) fn bytes(&self) -> usize {
        each_item!(Slice, self, items => size_of_val(*items))
    }

    pub(crate) fn empty(port: PortType) -> Self {
        match port {
            PortType::Octets | PortType::Bits => Slice::Bytes(&[]),
            PortType::SoftBits | PortType::Reals => Slice::Reals(&[]),
            PortType::Samples => Slice::Complex(&[]),
        }
    }

    /// Where its items lie in memory.
    pub(crate) fn addresses(&self) -> std::ops::Range<usize> {
        let start = each_item!(Slice, self, items => items.as_ptr().addr());
        start..start + self.bytes()
    }

    pub(crate) fn part(self, start: usize, length: usize) -> Self {
        each_item!(Slice, self, items => Storable::erase(&items[start..start + length]))
    }
}
