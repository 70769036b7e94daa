//! Values as a definition writes them.

use super::syntax::{Content, Node};
use crate::data::Value;
use crate::expr::Expr;

pub(super) fn key_toml(key: &str) -> String {
    let is_bare =
        !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if is_bare { key.into() } else { text_toml(key) }
}

fn text_toml(text: &str) -> String {
    let escaped = |symbol: char| match symbol {
        '"' | '\\' => format!("\\{symbol}"),
        '\n' => "\\n".into(),
        _ if symbol.is_control() => format!("\\u{:04X}", u32::from(symbol)),
        _ => symbol.into(),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}

fn table_toml<'a>(entries: impl Iterator<Item = (&'a str, String)>) -> String {
    let entries: Vec<_> =
        entries.map(|(key, value)| format!("{} = {value}", key_toml(key))).collect();
    if entries.is_empty() { "{}".into() } else { format!("{{ {} }}", entries.join(", ")) }
}

fn value_toml(value: &Value) -> String {
    match value {
        Value::Text(text) => text_toml(text),
        Value::Float(number) => format!("{number:?}"),
        Value::List(list) => {
            format!("[{}]", list.iter().map(value_toml).collect::<Vec<_>>().join(", "))
        }
        Value::Table(table) => {
            table_toml(table.iter().map(|(key, value)| (key, value_toml(value))))
        }
        other => other.to_string(),
    }
}

/// `node` as TOML, on one line.
pub(super) fn inline_toml(node: &Node) -> String {
    match (&node.content, node.expression()) {
        (_, Some(text)) if text.contains('\n') => {
            text_toml(&format!("= {}", text.lines().map(str::trim).collect::<Vec<_>>().join(" ")))
        }
        (Content::Scalar(value) | Content::Resolved(Expr::Constant(value)), _) => value_toml(value),
        (Content::List(nodes), _) => {
            format!("[{}]", nodes.iter().map(inline_toml).collect::<Vec<_>>().join(", "))
        }
        (Content::Table(entries), _) => {
            table_toml(entries.iter().map(|(key, entry)| (key.as_str(), inline_toml(&entry.value))))
        }
        (Content::Resolved(_), _) => {
            node.span.source.text.get(node.span.range.clone()).unwrap_or("").into()
        }
    }
}
