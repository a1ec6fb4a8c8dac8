//! Two cards with two clocks.
