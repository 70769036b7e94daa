//! A stage of your own, with the whole command line around it.
//!
//! `cargo run --example custom_stage -- link examples/clipped-wifi.toml --snr 20 --set level=1.2`

use phyflow::{BlockType, Complex32, Config, Frame, Param, Registry, Reject, Samples, Stage};

struct Clipper {
    level: f32,
}

impl Stage for Clipper {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        _: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Result<(), Reject> {
        output.extend(input.iter().map(|sample| sample / (sample.norm() / self.level).max(1.0)));
        Ok(())
    }
}

/// The built-in blocks and `clipper`.
pub fn registry() -> Registry {
    let mut registry = phyflow::registry();
    registry.add(
        BlockType::new("clipper", "Limits each sample's magnitude")
            .param(Param::number("level", "The largest magnitude").range(0.01, 100))
            .stage(|config: &Config| Ok(Clipper { level: config.get("level")? })),
    );
    registry
}

fn main() -> std::process::ExitCode {
    phyflow::main(registry())
}
