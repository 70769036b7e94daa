//! What a definition's `[[rules]]` make of its settings.

use std::sync::Arc;

use super::super::settings::Change;
use super::super::syntax::allow_only;
use super::Scope;
use crate::data::Error;

/// What `[[rules]]` make of settings that they do not refuse.
pub(in super::super) struct Rulings {
    pub warnings: Vec<String>,
    /// A mistake in these keeps only graphs from being built.
    pub presets: Result<Vec<Change>, Error>,
}

impl Scope<'_> {
    /// Applies `[[rules]]`, once for these settings. Fails if one refuses them.
    pub fn rulings(&self) -> Result<Arc<Rulings>, Error> {
        if let Some(rulings) = &self.known.borrow().rulings {
            return Ok(rulings.clone());
        }
        let mut warnings = Vec::new();
        for rule in self.document.rules() {
            let entries = rule.table("a rule")?;
            allow_only(entries, &["refuse", "warn", "because", "when", "set"], "a rule")?;
            let because = || {
                self.optional::<String>(entries, "because")?
                    .ok_or_else(|| rule.span.error("a rule needs `because`"))
            };
            if self.optional(entries, "refuse")? == Some(true) {
                return Err(Error::usage(because()?));
            }
            if self.optional(entries, "warn")? == Some(true) {
                warnings.push(because()?);
            }
        }
        let rulings = Arc::new(Rulings { warnings, presets: self.presets() });
        self.learn(|known| known.rulings = Some(rulings.clone()));
        Ok(rulings)
    }

    /// The changes that `[[rules]]` make under these settings.
    pub fn presets(&self) -> Result<Vec<Change>, Error> {
        let mut changes = Vec::new();
        for rule in self.document.rules() {
            let entries = rule.table("a rule")?;
            if let (Some(true), Some(set)) = (self.optional(entries, "when")?, entries.get("set")) {
                changes.extend(set.value.table("`set`")?.iter().map(|(key, entry)| Change {
                    is_users: false,
                    ..Change::new(key, entry.clone())
                }));
            }
        }
        Ok(changes)
    }
}
