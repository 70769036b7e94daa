//! Error-correcting codes.

mod bcjr;
mod convolutional;
mod galois;
mod ldpc;
mod puncturer;
mod quantiser;
mod reed_solomon;
pub mod viterbi;

pub fn block_types() -> Vec<phyflow_runtime::BlockType> {
    [
        bcjr::block_types(),
        ldpc::block_types(),
        convolutional::block_types(),
        puncturer::block_types(),
        reed_solomon::block_types(),
        viterbi::block_types(),
    ]
    .concat()
}

fn extrinsic() -> phyflow_runtime::Param {
    phyflow_runtime::Param::flag(
        "extrinsic",
        "With gives = \"soft_bits\": gives what the code adds to each coded bit, instead of the data bits",
    )
}

fn refuse_extrinsic(config: &phyflow_runtime::Config) -> Result<(), phyflow_runtime::Error> {
    match config.get("extrinsic")? {
        true => Err(config
            .invalid("extrinsic", "hard bits cannot be extrinsic")
            .help("add gives = \"soft_bits\"")),
        false => Ok(()),
    }
}
