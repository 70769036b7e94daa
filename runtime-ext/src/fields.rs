//! A frame's named fields, shared until written and kept in lists that are used again.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Value;

/// A field's name, stored in place so that setting a field allocates nothing.
#[derive(Clone, Debug)]
enum Name {
    Short(u8, [u8; 22]),
    Long(Arc<str>),
}

impl Name {
    fn new(name: &str) -> Self {
        let mut bytes = [0; 22];
        match bytes.get_mut(..name.len()) {
            Some(room) => {
                room.copy_from_slice(name.as_bytes());
                Name::Short(name.len() as u8, bytes)
            }
            None => Name::Long(name.into()),
        }
    }

    fn bytes(&self) -> &[u8] {
        match self {
            Name::Short(length, bytes) => &bytes[..usize::from(*length)],
            Name::Long(name) => name.as_bytes(),
        }
    }

    fn is(&self, name: &str) -> bool {
        // The first letter saves most calls to compare the rest.
        self.bytes().first() == name.as_bytes().first() && self.bytes() == name.as_bytes()
    }
}

type List = Arc<Vec<(Name, Value)>>;

/// Emptied lists. They are shared, since a frame is often dropped by another thread than made it.
fn spares() -> MutexGuard<'static, Vec<List>> {
    static SPARES: Mutex<Vec<List>> = Mutex::new(Vec::new());
    SPARES.lock().unwrap_or_else(PoisonError::into_inner)
}

const MOST_SPARES: usize = 1024;

#[derive(Clone, Debug, Default)]
pub(crate) struct Fields(Option<List>);

impl Fields {
    fn all(&self) -> &[(Name, Value)] {
        self.0.as_ref().map_or(&[], |list| list)
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.all().iter().find(|(key, _)| key.is(name)).map(|(_, value)| value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.all().iter().map(|(key, value)| (str::from_utf8(key.bytes()).unwrap_or(""), value))
    }

    pub fn set(&mut self, name: &str, value: Value) {
        let list = match &mut self.0 {
            Some(list) if Arc::strong_count(list) == 1 => list,
            _ => {
                let mut own = spares().pop().unwrap_or_default();
                Arc::make_mut(&mut own).extend_from_slice(self.all());
                self.0.insert(own)
            }
        };
        let list = Arc::make_mut(list);
        match list.iter_mut().find(|(key, _)| key.is(name)) {
            Some((_, slot)) => *slot = value,
            None => list.push((Name::new(name), value)),
        }
    }
}

impl Drop for Fields {
    fn drop(&mut self) {
        let Some(mut list) = self.0.take() else { return };
        if let Some(last_owner) = Arc::get_mut(&mut list) {
            last_owner.clear();
            let mut spares = spares();
            if spares.len() < MOST_SPARES {
                spares.push(list);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_keeps_its_values_and_a_list_that_is_used_again_has_none() {
        let long_name = "a_name_of_more_than_twenty_two_letters";
        for round in 0..3i64 {
            let mut first = Fields::default();
            first.set("round", round.into());
            let mut second = first.clone();
            second.set("round", 9.into());
            second.set(long_name, true.into());
            assert!(first.iter().eq([("round", &round.into())]));
            assert!(second.iter().eq([("round", &9.into()), (long_name, &true.into())]));
        }
    }
}
