//! aurig as an output device of PipeWire.
