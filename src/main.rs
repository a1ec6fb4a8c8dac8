//! The `aurig` command.

fn main() {
    let status = aurig::run(std::env::args_os());
    // Skips the C libraries' exit handlers. HDF5's crashes after a write to a full disk.
    signal_hook::low_level::exit(status.into());
}
