//! OFDM with several streams and antennas, each of which is one lane.

mod detector;
mod estimator;
mod joint_demapper;
mod pilot_tracker;
mod slip;
mod spatial;
mod stbc;
mod training;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        stbc::block_types(),
        training::block_types(),
        spatial::block_types(),
        estimator::block_types(),
        pilot_tracker::block_types(),
        detector::block_types(),
        joint_demapper::block_types(),
    ]
    .concat()
}
