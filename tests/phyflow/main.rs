//! The whole product, in one test binary.

mod airtime;
mod cli;
mod docs;
mod files;
mod fixtures;
mod futuresdr_graphs;
mod garbage;
mod measure;
mod mmwave;
mod narrowband;
mod nb_ofdm;
mod panel;
mod peers;
mod python;
mod radios;
mod receivers;
mod recordings;
mod support;
mod swapping;
mod sweep;
mod targets;
mod wifi_dsss;
mod wifi_ht;
mod wifi_ofdm;
