//! The `aurig` command.

fn main() {
    let status = aurig::run(std::env::args_os());
    // This exit skips the exit handlers of the C libraries. The handler of HDF5 crashes after a
    // write to a full disk.
    signal_hook::low_level::exit(status.into());
}
