//! Priority, locked memory and the true period.
