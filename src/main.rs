//! The `phyflow` command.

fn main() -> std::process::ExitCode {
    phyflow::main(phyflow::registry())
}
