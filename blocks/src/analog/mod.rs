//! Blocks that follow an endless signal: its level, its frequency, its carrier and its symbol clock.

mod fm;
mod level;
mod loops;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [fm::block_types(), level::block_types(), loops::block_types()].concat()
}
