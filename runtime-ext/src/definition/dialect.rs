//! What is left of a text's version once it is loaded.

/// All false for the newest version.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Dialect {
    /// A built-in name stands for its frozen text, and never for a library.
    pub builds_on_frozen_texts: bool,
    /// It cannot be a library.
    pub needs_a_flowgraph: bool,
    /// Any parameter stands in for a field, and mistakes with fields and rates are warnings.
    pub is_lenient: bool,
    /// A flowgraph has just the blocks and wires that are written: no parts, and no wiring in order.
    pub is_literal: bool,
    /// A block's default sample rate wins over that of its wire.
    pub ignores_wire_rate: bool,
}
