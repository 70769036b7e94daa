//! What belongs to IEEE 802.11 alone.

mod ampdu;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    ampdu::block_types()
}
