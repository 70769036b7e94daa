//! One block's line, with the names inside its part put in.

use super::super::syntax::{Content, Entry, Node};
use super::{Expander, Within};
use crate::data::{Error, Kind, budget};

impl Expander<'_> {
    /// A block's line in the names of the outermost file; none if its `only_with` leaves it out.
    pub(super) fn rewritten(
        &mut self,
        entry: &Entry,
        within: Within,
    ) -> Result<Option<Entry>, Error> {
        let Within { locals, naming, blame, .. } = within;
        budget::spend(256).map_err(|error| error.at(&entry.key))?;
        let mut keys = entry.value.table("a block")?.clone();
        if let Some(Entry { value, .. }) = keys.shift_remove("only_with") {
            let name = value.text("`only_with`")?;
            let unknown = || {
                value
                    .span
                    .error(format!("the part has no parameter `{name}`"))
                    .suggest(name, locals.names())
            };
            if locals.get(name).ok_or_else(unknown)?.is_none_or(Node::is_false) {
                return Ok(None);
            }
        }
        for (_, shared) in
            keys.iter_mut().filter(|(key, _)| ["with", "spare"].contains(&key.as_str()))
        {
            let local = |name: &Node| match name.text("").ok().map(|text| (text, locals.get(text)))
            {
                Some((_, Some(None))) => None,
                Some((text, known)) if known.is_some() || locals.library.is_some() => {
                    Some(Node::of_text(&name.span, format!("${text}")))
                }
                _ => Some(name.clone()),
            };
            shared.value.content =
                Content::List(shared.value.list().iter().filter_map(local).collect());
        }
        let mut keys = locals.rewrite_all(&keys, self.flat)?;
        let block_type =
            keys.get("type").and_then(|name| self.scope().constant::<String>(&name.value).ok());
        let block_type = block_type.and_then(|name| self.registry.block_type(&name).ok());
        for param in block_type
            .iter()
            .flat_map(|each| each.parameters())
            .filter(|param| param.kind == Kind::Chain)
        {
            if let Some(chain) =
                keys.get_mut(param.name()).filter(|chain| chain.value.expression().is_none())
            {
                chain.value = naming.line(&chain.value)?;
            }
        }
        let value = Node { span: entry.value.span.clone(), content: Content::Table(keys.into()) };
        Ok(Some(Entry { key: blame.unwrap_or(&entry.key).clone(), value }))
    }
}
