//! The `aurig` command.

fn main() {
    let mut arguments: Vec<_> = std::env::args_os().collect();
    // This tells the library that it may start this program again, to probe SOFA files.
    arguments.insert(arguments.len().min(1), "--standalone".into());
    let status = aurig::run(arguments);
    // This exit skips the exit handlers of the C libraries. The handler of HDF5 crashes after a
    // write to a full disk.
    signal_hook::low_level::exit(status.into());
}
