//! GNU Radio's serialised polymorphic types, as far as PDUs and tags need them. They are big-endian.

use crate::prelude::*;

const DEEPEST: usize = 32;
/// GNU Radio's reader stops there.
const LONGEST_SYMBOL: usize = 1024;

const TRUE: u8 = 0x00;
const FALSE: u8 = 0x01;
const SYMBOL: u8 = 0x02;
const INT32: u8 = 0x03;
const DOUBLE: u8 = 0x04;
const COMPLEX: u8 = 0x05;
const NIL: u8 = 0x06;
const PAIR: u8 = 0x07;
const VECTOR: u8 = 0x08;
const DICTIONARY: u8 = 0x09;
const UNIFORM: u8 = 0x0a;
const UINT64: u8 = 0x0b;
const TUPLE: u8 = 0x0c;
const INT64: u8 = 0x0d;

/// The bytes of an item for each kind of uniform vector.
const WIDTHS: [usize; 12] = [1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16];
const REALS: u8 = 8;
const SAMPLES: u8 = 10;

fn kind_of<T>() -> u8 {
    match size_of::<T>() {
        1 => 0,
        4 => REALS,
        _ => SAMPLES,
    }
}

/// Floats change their byte order on the way in and on the way out alike.
fn turned(bytes: &[u8], kind: u8) -> Vec<u8> {
    match kind {
        0 => bytes.to_vec(),
        _ => bytes
            .as_chunks()
            .0
            .iter()
            .flat_map(|word| u32::from_ne_bytes(*word).to_be_bytes())
            .collect(),
    }
}

fn items_of<T: bytemuck::Pod>(bytes: &[u8]) -> Vec<T> {
    turned(bytes, kind_of::<T>())
        .chunks_exact(size_of::<T>())
        .map(bytemuck::pod_read_unaligned)
        .collect()
}

/// Each method gives none for what is not a PMT.
pub struct Parser<'a>(pub &'a [u8]);

impl<'a> Parser<'a> {
    fn bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.bytes(N)?.try_into().ok()
    }

    fn uniform(&mut self) -> Option<(u8, &'a [u8])> {
        let ([kind], count, [padding]) =
            (self.array()?, u32::from_be_bytes(self.array()?), self.array()?);
        self.bytes(padding.into())?;
        Some((kind, self.bytes((count as usize).checked_mul(*WIDTHS.get(usize::from(kind))?)?)?))
    }

    /// Any PMT; the inner none is one that a frame's field cannot hold.
    pub fn value(&mut self, depth: usize) -> Option<Option<Value>> {
        let inner = depth.checked_add(1).filter(|depth| *depth <= DEEPEST)?;
        // A list is a chain of pairs, which may be longer than anything may be deep.
        let mut is_list = false;
        while let [PAIR | DICTIONARY, rest @ ..] = self.0 {
            (self.0, is_list) = (rest, true);
            self.value(inner)?;
        }
        let value = match self.array()? {
            [TRUE] => Some(true.into()),
            [FALSE] => Some(false.into()),
            [SYMBOL] => {
                let length = u16::from_be_bytes(self.array()?);
                Some(String::from_utf8_lossy(self.bytes(length.into())?).as_ref().into())
            }
            [INT32] => Some(Value::Int(i32::from_be_bytes(self.array()?).into())),
            [INT64 | UINT64] => Some(Value::Int(i64::from_be_bytes(self.array()?))),
            [DOUBLE] => Some(f64::from_be_bytes(self.array()?).into()),
            [COMPLEX] => Some(Value::Complex(num_complex::Complex64::new(
                f64::from_be_bytes(self.array()?),
                f64::from_be_bytes(self.array()?),
            ))),
            [NIL] => None,
            [VECTOR | TUPLE] => (0..u32::from_be_bytes(self.array()?))
                .try_for_each(|_| self.value(inner).map(drop))
                .map(|()| None)?,
            [UNIFORM] => match self.uniform()? {
                (REALS, bytes) => Some(Value::Reals(items_of(bytes).into())),
                (SAMPLES, bytes) => Some(Value::Samples(items_of(bytes).into())),
                _ => None,
            },
            _ => return None,
        };
        Some(value.filter(|_| !is_list))
    }
}

/// A pair of a dictionary, which goes into `frame`, and a vector of these items.
pub fn parse_pdu<T: bytemuck::Pod>(message: &[u8], frame: &mut Frame) -> Option<Vec<T>> {
    const MOST_FIELDS: usize = 256;
    let (mut parser, mut fields) = (Parser(message.strip_prefix(&[PAIR])?), 0);
    // Older senders build a dictionary of plain pairs.
    while let [PAIR | DICTIONARY, PAIR, rest @ ..] = parser.0 {
        (parser.0, fields) = (rest, fields + 1);
        if let (Some(Value::Text(key)), Some(value), ..=MOST_FIELDS) =
            (parser.value(0)?, parser.value(0)?, fields)
        {
            frame.set(&key, value);
        }
    }
    parser.value(0)?;
    let (kind, bytes) = (parser.array()? == [UNIFORM]).then(|| parser.uniform())??;
    (kind == kind_of::<T>() && parser.0.is_empty()).then(|| items_of(bytes))
}

fn write_uniform<T: bytemuck::Pod>(items: &[T], message: &mut Vec<u8>) {
    message.extend(
        [UNIFORM, kind_of::<T>()]
            .into_iter()
            .chain((items.len() as u32).to_be_bytes())
            .chain([1, 0]),
    );
    message.extend(turned(bytemuck::cast_slice(items), kind_of::<T>()));
}

/// Lists and tables go as nil.
pub fn write_value(value: &Value, message: &mut Vec<u8>) {
    let mut put =
        |code: u8, parts: &[&[u8]]| message.extend([&[code][..], &parts.concat()].concat());
    match value {
        Value::Bool(flag) => put(if *flag { TRUE } else { FALSE }, &[]),
        Value::Int(whole) => match i32::try_from(*whole) {
            Ok(small) => put(INT32, &[&small.to_be_bytes()]),
            Err(_) => put(INT64, &[&whole.to_be_bytes()]),
        },
        Value::Float(number) => put(DOUBLE, &[&number.to_be_bytes()]),
        Value::Complex(number) => {
            put(COMPLEX, &[&number.re.to_be_bytes(), &number.im.to_be_bytes()])
        }
        Value::Text(text) if text.len() <= LONGEST_SYMBOL => {
            put(SYMBOL, &[&(text.len() as u16).to_be_bytes(), text.as_bytes()])
        }
        Value::Reals(reals) => write_uniform(reals, message),
        Value::Samples(samples) => write_uniform(samples, message),
        _ => put(NIL, &[]),
    }
}

pub fn write_pdu<T: bytemuck::Pod>(frame: &Frame, items: &[T]) -> Vec<u8> {
    let mut message = vec![PAIR];
    for (name, value) in frame.fields() {
        message.extend([DICTIONARY, PAIR]);
        write_value(&name.into(), &mut message);
        write_value(value, &mut message);
    }
    message.push(NIL);
    write_uniform(items, &mut message);
    message
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::seed::Seed;

    const PDU: &str = "0709070200016e0300000001060a00000000020100aabb";

    #[test]
    fn a_pdu_has_its_bytes_and_the_older_dictionary_is_read_too() {
        assert_eq!(hex::encode(write_pdu(&Frame::default().with("n", 1), &[0xaau8, 0xbb])), PDU);
        for text in [PDU, &PDU.replacen("0709", "0707", 1)] {
            let mut frame = Frame::default();
            assert_eq!(
                parse_pdu::<u8>(&hex::decode(text).unwrap(), &mut frame),
                Some(vec![0xaa, 0xbb])
            );
            assert_eq!(frame.get("n"), Some(1));
        }
        assert_eq!(parse_pdu::<f32>(&hex::decode(PDU).unwrap(), &mut Frame::default()), None);
    }

    #[test]
    fn spoilt_and_bottomless_messages_are_refused() {
        let (mut random, mut refused) = (Seed::new(0, "pmt").generator(0), 0);
        for _ in 0..20_000 {
            let mut message = hex::decode(PDU).unwrap();
            let place = random.random_range(0..message.len());
            message[place] =
                if random.random() { random.random_range(0..14) } else { random.random() };
            refused += usize::from(parse_pdu::<u8>(&message, &mut Frame::default()).is_none());
        }
        assert!((10_000..20_000).contains(&refused));
        for code in [PAIR, VECTOR, TUPLE] {
            assert_eq!(Parser(&vec![code; 1 << 20]).value(0), None);
        }
    }
}
