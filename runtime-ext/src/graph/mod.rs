//! Built blocks and their wires: checking, running and swapping.

mod audit;
mod doors;
mod driven;
mod drivers;
mod ends;
mod flow;
mod futuresdr;
mod nodes;
mod outline;
mod partition;
mod rounds;
mod running;
mod survey;

pub use driven::Driven;
pub use nodes::Graph;
pub(crate) use nodes::Node;
pub use outline::BlockOutline;
pub use running::Running;
pub use survey::{Resolved, Survey};
