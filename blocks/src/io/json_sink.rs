//! Writes frames as lines of JSON.

use phyflow_runtime::{Field, FieldKind, Sink};
use serde_json::{Map, Value as Json, json};

use super::writer::Writer;
use crate::prelude::*;

pub fn block_type() -> BlockType {
    fn sink<T: ItemType>(
        config: &Config,
        items: fn(&[T::Item]) -> Json,
    ) -> Result<JsonSink<T>, Error> {
        let path = if config.get::<String>("path")? == "-" {
            "-".into()
        } else {
            super::data_path(config)?
        };
        config.will_write(&path);
        let items = config.get::<bool>("with_items")?.then_some(items);
        Ok(JsonSink { writer: Writer::new(path), fields: config.optional("fields")?, items })
    }
    BlockType::new(
        "json_sink",
        "Writes each frame's fields, and its `items`, as a line of JSON; octets are in hex",
    )
    .param(Param::text("path", "The file; - for standard output").default("-"))
    .param(
        Param::text("fields", "Those to write; all that are no vectors if left out")
            .list()
            .optional(),
    )
    .param(Param::flag("with_items", "Writes the items too").default(true))
    .fields_by(|config, own| {
        let named = config.optional::<Vec<String>>("fields")?.into_iter().flatten();
        own.needs.extend(
            named.map(|name| Field::new("", FieldKind::Any, "A field that it writes").named(&name)),
        );
        Ok(())
    })
    .sink(|config: &Config| sink::<Octets>(config, |octets| hex::encode(octets).into()))
    .sink(|config: &Config| sink::<Bits>(config, |bits| json!(bits)))
    .sink(|config: &Config| sink::<SoftBits>(config, |soft| json!(soft)))
    .sink(|config: &Config| sink::<Reals>(config, |reals| json!(reals)))
    .sink(|config: &Config| {
        sink::<Samples>(config, |samples| json!(Value::Samples(samples.into())))
    })
}

type Items<T> = fn(&[<T as ItemType>::Item]) -> Json;

struct JsonSink<T: ItemType> {
    writer: Writer,
    fields: Option<Vec<String>>,
    items: Option<Items<T>>,
}

impl<T: ItemType> Sink for JsonSink<T> {
    type In = T;

    fn open(&mut self) -> Result<(), Error> {
        self.writer.open()
    }

    fn write(&mut self, frame: Option<&Frame>, items: &[T::Item]) -> Result<(), Error> {
        let frame = frame.ok_or_else(|| {
            Error::new("its input is not cut into frames")
                .help("put a `frame_stream` block before it")
        })?;
        let is_wanted = |(name, value): &(&str, &Value)| match &self.fields {
            Some(fields) => fields.iter().any(|field| field == name),
            None => !matches!(value, Value::Reals(_) | Value::Samples(_)),
        };
        let mut line: Map<_, _> = frame
            .fields()
            .filter(is_wanted)
            .map(|(name, value)| (name.to_owned(), json!(value)))
            .collect();
        line.extend(self.items.map(|as_json| ("items".to_owned(), as_json(items))));
        self.writer.write(format!("{}\n", Json::Object(line)).as_bytes())
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.writer.flush()
    }
}
