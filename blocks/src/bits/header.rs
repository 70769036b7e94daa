//! Headers as lists of fields. One list serves the builder and the parser.

use phyflow_runtime::{FieldKind, Table};

use crate::framing::gate::lasting;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let shared = [
        Param::table("fields", "In the order sent; each has `bits` and may have `name`, `value`, `check`, `min`, `max`, `values`, `codes` and `msb_first`. One with `repeat` and `fields` is a group, whose fields are lists").list(),
        Param::flag("msb_first", "Fields are sent highest bit first"),
    ];
    vec![
        BlockType::new("header_builder", "Makes a header's bits from the frame's fields; it needs each that `fields` names without a `value`").fields_by(|config, own| declare(config, |field| field.value.is_none(), &mut own.needs))
            .params(shared.clone())
            .stage(Builder::<Octets>::new)
            .stage(Builder::<Bits>::new)
            .stage(Builder::<Samples>::new),
        BlockType::new(
            "header_parser",
            "Sets each field that `fields` names from a header's bits, which it passes on",
        ).fields_by(|config, own| declare(config, |_| true, &mut own.sets))
        .params(shared)
        .stage(|config: &Config| fields(config).map(Parser)),
    ]
}

#[derive(Clone)]
struct Field {
    /// Its place in a repeated group.
    index: Option<usize>,
    name: Option<String>,
    bits: usize,
    msb_first: bool,
    /// Sent whatever the frame says.
    value: Option<Value>,
    /// Whether the parser insists on `value`.
    check: bool,
    range: std::ops::RangeInclusive<i64>,
    /// Each code and what it means; empty for a plain number.
    meanings: Vec<(u64, Value)>,
    reason: &'static str,
}

fn fields(config: &Config) -> Result<Vec<Field>, Error> {
    let msb_first = config.get("msb_first")?;
    let tables: Vec<Table> = non_empty(config, "fields")?;
    let read = |(index, table)| {
        group(table, msb_first)
            .map_err(|error| config.blame("fields", error.within(format_args!("field {index}"))))
    };
    Ok(tables.iter().enumerate().map(read).collect::<Result<Vec<_>, _>>()?.concat())
}

/// Declares the header's named fields that are `wanted`.
fn declare(
    config: &Config,
    wanted: fn(&Field) -> bool,
    declared: &mut Vec<phyflow_runtime::Field>,
) -> Result<(), Error> {
    for field in
        fields(config)?.iter().filter(|field| wanted(field) && field.index.unwrap_or(0) == 0)
    {
        let kind = if field.index.is_none() && field.meanings.is_empty() {
            FieldKind::Integer
        } else {
            FieldKind::Any
        };
        let general = phyflow_runtime::Field::new("", kind, "A field of the header");
        declared.extend(field.name.as_deref().map(|name| general.named(name)));
    }
    Ok(())
}

fn group(table: &Table, msb_first: bool) -> Result<Vec<Field>, Error> {
    let Some(members) = table.get::<Vec<Table>>("fields")? else {
        return Ok(vec![Field::new(table, msb_first)?]);
    };
    table.allow_only(&["repeat", "fields"])?;
    let members = members
        .iter()
        .map(|member| Field::new(member, msb_first))
        .collect::<Result<Vec<_>, _>>()?;
    let places = 0..table.get::<u8>("repeat")?.unwrap_or(1);
    Ok(places
        .flat_map(|place| {
            members.iter().map(move |member| Field { index: Some(place.into()), ..member.clone() })
        })
        .collect())
}

impl Field {
    fn new(table: &Table, msb_first: bool) -> Result<Self, Error> {
        table.allow_only(&[
            "name",
            "bits",
            "value",
            "check",
            "min",
            "max",
            "values",
            "codes",
            "msb_first",
        ])?;
        let bits = table.get("bits")?.filter(|bits| (1..=62).contains(bits));
        let bits: usize = bits.ok_or_else(|| Error::new("it needs `bits`, from 1 to 62"))?;
        let values: Vec<Value> = table.get("values")?.unwrap_or_default();
        let codes: Vec<u64> =
            table.get("codes")?.unwrap_or_else(|| (0..values.len() as u64).collect());
        if codes.len() != values.len() || codes.iter().any(|code| code >> bits != 0) {
            return Err(Error::new(format!("each of `values` needs one code of {bits} bits")));
        }
        let name: Option<String> = table.get("name")?;
        let field = Self {
            index: None,
            msb_first: table.get("msb_first")?.unwrap_or(msb_first),
            value: table.get("value")?.or(name.is_none().then_some(Value::Int(0))),
            check: table.get("check")?.unwrap_or(false),
            range: table.get("min")?.unwrap_or(0).max(0)
                ..=table.get("max")?.unwrap_or(i64::MAX).min((1 << bits) - 1),
            meanings: codes.into_iter().zip(values).collect(),
            reason: lasting(&format!("bad_{}", name.as_deref().unwrap_or("header"))),
            name,
            bits,
        };
        match &field.value {
            Some(value) if field.code_of(value).is_none() => {
                Err(Error::new(format!("{value} does not fit it")))
            }
            _ => Ok(field),
        }
    }

    fn code_of(&self, value: &Value) -> Option<u64> {
        match self.meanings.is_empty() {
            true => value
                .to()
                .ok()
                .filter(|number| self.range.contains(number))
                .map(|number: i64| number as u64),
            false => self
                .meanings
                .iter()
                .find(|(_, meaning)| meaning.same_as(value))
                .map(|(code, _)| *code),
        }
    }

    fn value_of(&self, code: u64) -> Option<Value> {
        match self.meanings.is_empty() {
            true => self.range.contains(&(code as i64)).then(|| code.into()),
            false => self
                .meanings
                .iter()
                .find(|(known, _)| *known == code)
                .map(|(_, meaning)| meaning.clone()),
        }
    }

    /// The weight of each bit, in the order sent.
    fn places(&self) -> impl Iterator<Item = usize> {
        (0..self.bits).map(|index| if self.msb_first { self.bits - 1 - index } else { index })
    }
}

struct Builder<T>(Vec<Field>, PhantomData<T>);

impl<T> Builder<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self(fields(config)?, PhantomData))
    }
}

impl<T: ItemType> Stage for Builder<T> {
    type In = T;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, _: &[T::Item], output: &mut Vec<u8>) -> Outcome {
        for field in &self.0 {
            let value = match &field.value {
                Some(value) => value,
                None => frame.require(field.name.as_deref().unwrap_or(""))?,
            };
            let code = match (value, field.index) {
                // A list that is shorter than its group leaves zeros.
                (Value::List(list), Some(index)) => {
                    list.get(index).map_or(Some(0), |value| field.code_of(value))
                }
                _ => field.code_of(value),
            };
            let code = code.ok_or_else(|| {
                let (name, reason) = (field.name.as_deref().unwrap_or("value"), field.reason);
                // Other senders learn of it when their run ends, but that of a network never does.
                if frame.field("from_network").is_some() {
                    phyflow_runtime::warn_once(&format!(
                        "frames are dropped as `{reason}`: the header cannot hold their `{name}`"
                    ));
                }
                Reject::new(reason)
            })?;
            output.extend(field.places().map(|place| (code >> place & 1) as u8));
        }
        Ok(())
    }
}

struct Parser(Vec<Field>);

impl Stage for Parser {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        let mut rest = input;
        for field in &self.0 {
            let bits = rest.split_off(..field.bits).ok_or(Reject::new("too_short"))?;
            let code = field
                .places()
                .zip(bits)
                .fold(0, |code, (place, bit)| code | u64::from(bit & 1) << place);
            let expected =
                field.value.as_ref().filter(|_| field.check).and_then(|value| field.code_of(value));
            let value =
                field.value_of(code).filter(|_| expected.is_none_or(|expected| expected == code));
            let value = value.ok_or(Reject::new(field.reason))?;
            match (&field.name, field.index) {
                (Some(name), Some(index)) => {
                    let earlier =
                        frame.get::<Vec<Value>>(name).unwrap_or_default().into_iter().take(index);
                    frame.set(name, earlier.chain([value]).collect::<Value>());
                }
                (Some(name), None) => frame.set(name, value),
                (None, _) => {}
            }
        }
        output.extend_from_slice(input);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    const FIELDS: &str = "fields = [{ name = 'rate', bits = 4, codes = [0b1101, 0b1011], values = [6, 36], msb_first = true }, \
        { bits = 1, check = true }, { name = 'length', bits = 12, min = 1 }]";

    /// IEEE 802.11a-1999, table G.7.
    #[test]
    fn the_signal_field_of_annex_g_is_built_and_parsed() {
        let frame = Frame::new(0).with("rate", 36).with("length", 100);
        let (_, header) =
            run_frame::<Octets, Bits>(&format!("header_builder {FIELDS}"), frame, &[]);
        assert_eq!(header, bits("1011 0 001001100000"));
        let (parsed, _) =
            run_frame::<Bits, Bits>(&format!("header_parser {FIELDS}"), Frame::new(0), &header);
        assert_eq!((parsed.get("rate"), parsed.get("length")), (Some(36), Some(100)));
    }

    #[test]
    fn a_bad_field_is_rejected_by_name() {
        for (header, reason) in [
            ("0000 0 001001100000", "bad_rate"),
            ("1011 1 001001100000", "bad_header"),
            ("1011 0 000000000000", "bad_length"),
            ("1011 0 0010", "too_short"),
        ] {
            assert_eq!(
                rejection::<Bits, Bits>(&format!("header_parser {FIELDS}"), &bits(header)),
                reason
            );
        }
        assert!(
            refusal::<Bits>("header_parser fields = [{ bist = 3 }]")
                .contains("did you mean `bits`")
        );
    }
}
