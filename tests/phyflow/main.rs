//! The whole product, in one test binary.

mod cli;
mod docs;
mod futuresdr_graphs;
mod narrowband;
mod nb_ofdm;
mod receivers;
mod recordings;
mod support;
mod targets;
mod wifi_ofdm;
