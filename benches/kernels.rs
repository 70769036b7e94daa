//! The kernels, one block at a time, in data bits or samples a second.
//!
//! `cargo bench --bench kernels [-- NAME]`

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};

#[expect(dead_code, reason = "the other benchmark uses the rest")]
mod workloads;

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    let mut group = criterion.benchmark_group("kernels");
    for workload in workloads::decoders().into_iter().chain(workloads::on_samples()) {
        group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(workload.units));
        group.bench_function(workload.name, |bencher| {
            bencher.iter_custom(|runs| (0..runs).map(|_| workload.time()).sum())
        });
    }
    group.finish();
    criterion.final_summary();
}
