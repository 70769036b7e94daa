//! The kernels, one block at a time and on one core, as Markdown.
//!
//! `cargo bench --bench kernels [-- NAME]`

#[expect(dead_code, reason = "the other benchmark uses the rest")]
mod workloads;

const RUNS: usize = 21;

fn main() {
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    println!("| Kernel | Million data bits or samples a second: best | Median |\n|---|---|---|");
    let all = workloads::decoders().into_iter().chain(workloads::on_samples());
    for workload in all.filter(|workload| workload.name.contains(&wanted)) {
        let mut times: Vec<_> = (0..RUNS).map(|_| workload.time()).collect();
        times.sort();
        let [best, median] =
            [0, RUNS / 2].map(|rank| workload.units as f64 / times[rank].as_secs_f64() / 1e6);
        println!("| `{}` | {best:.0} | {median:.0} |", workload.name);
    }
}
