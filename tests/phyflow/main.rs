//! The whole product, in one test binary.

mod airtime;
mod cli;
mod docs;
mod futuresdr_graphs;
mod measure;
mod mmwave;
mod narrowband;
mod nb_ofdm;
mod python;
mod receivers;
mod recordings;
mod support;
mod swapping;
mod sweep;
mod targets;
mod wifi_dsss;
mod wifi_ht;
mod wifi_ofdm;
