//! A named table as it is written.

use super::syntax::{Content, Entries, Entry, Node, allow_only};
use crate::data::{Error, Span, Value, budget};

/// The table that lists a PHY's modes.
pub(super) const MODE: &str = "mode";

#[derive(Clone, Debug, Default)]
pub(super) struct TableText {
    /// The keys: a frame's field, or with `$` a setting. Without any, `[[modes]]` goes by `mcs`.
    pub by: Option<Node>,
    /// For some keys, the expression that is looked up in place of the field.
    pub read_as: Entries,
    /// In the order of a written row's cells. `[[modes]]` has none.
    pub columns: Vec<(String, Span)>,
    /// Each a table from column to cell. One that matches any value of a key lacks that column.
    pub rows: Vec<Node>,
    /// Those that `add_rows` has put among them, in the order written.
    pub added: Vec<Node>,
    /// Whether it was written as `[[modes]]`.
    pub is_numbered: bool,
}

impl TableText {
    pub fn without_rows() -> Self {
        Self { is_numbered: true, ..Self::default() }
    }

    pub fn read(name: &str, Entry { key, value }: &Entry) -> Result<Self, Error> {
        let place = format!("[tables.{name}]");
        let entries = value.table(&place)?;
        let needed = |part: &str| {
            let help = "a table has `by`, `columns` and `rows`";
            entries
                .get(part)
                .map(|entry| &entry.value)
                .ok_or_else(|| key.error(format!("{place} lacks `{part}`")).help(help))
        };
        let names = |node: &Node| {
            let name = |node: &Node| {
                Ok((
                    node.text("a column's name")?.trim_start_matches('$').to_owned(),
                    node.span.clone(),
                ))
            };
            node.list().iter().map(name).collect::<Result<Vec<(String, Span)>, Error>>()
        };
        let (by, columns) = (names(needed("by")?)?, names(needed("columns")?)?);
        budget::spend(columns.len() * (columns.len() + by.len()))?;
        let place_of = |wanted: &str| columns.iter().position(|(column, _)| column == wanted);
        if let Some((_, (name, span))) =
            columns.iter().enumerate().find(|(place, (name, _))| place_of(name) != Some(*place))
        {
            return Err(span.error(format!("{place} has two columns named `{name}`")));
        }
        if let Some((name, span)) = by.iter().find(|(name, _)| place_of(name).is_none()) {
            return Err(span
                .error(format!("the key `{name}` is not among the columns"))
                .suggest(name, columns.iter().map(|(name, _)| name)));
        }
        let mut table = Self { by: Some(needed("by")?.clone()), columns, ..Self::default() };
        let rows = needed("rows")?.list().iter().map(|row| table.row(row));
        table.rows = rows.collect::<Result<_, _>>()?;
        let read_as = entries.get("read_as").map(|entry| entry.value.table("`read_as`"));
        let read_as = read_as.transpose()?.cloned().unwrap_or_default();
        let keys: Vec<_> = by.iter().map(|(key, _)| key.as_str()).collect();
        allow_only(&read_as, &keys, "`read_as`")?;
        Ok(Self { read_as, ..table })
    }

    /// A list of cells, as one of its `rows`.
    pub fn row(&self, written: &Node) -> Result<Node, Error> {
        let (cells, wanted) = (written.list(), self.columns.len());
        if cells.len() != wanted {
            let names: Vec<_> = self.columns.iter().map(|(name, _)| name.as_str()).collect();
            let message =
                format!("this row has {} cells, but the table has {wanted} columns", cells.len());
            let help = format!("each row is a list of its own: [{}]", names.join(", "));
            return Err(written.span.error(message).help(help));
        }
        let keys = self.keys();
        let is_wild = |column: &str, cell: &Node| {
            matches!(&cell.content, Content::Scalar(Value::Text(text)) if &**text == "*")
                && keys.iter().any(|key| key.trim_start_matches('$') == column)
        };
        let cells =
            self.columns.iter().zip(cells).filter(|((column, _), cell)| !is_wild(column, cell));
        let cells: Entries = cells
            .map(|((column, key), cell)| {
                (column.clone(), Entry { key: key.clone(), value: cell.clone() })
            })
            .collect();
        Ok(Node { span: written.span.clone(), content: Content::Table(cells.into()) })
    }

    /// Its keys as written, where they are plain strings.
    pub fn keys(&self) -> Vec<&str> {
        let keys = self.by.iter().flat_map(Node::list).filter_map(|key| key.text("").ok());
        keys.chain(self.by.is_none().then_some("mcs")).collect()
    }

    pub fn title(&self, name: &str) -> String {
        if self.is_numbered { "[[modes]]".into() } else { format!("the table `{name}`") }
    }
}
