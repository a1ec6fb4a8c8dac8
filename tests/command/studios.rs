//! Rooms as people have them: subwoofers, heights, arcs and arrays.

mod calibrate;
mod choices;
mod imports;
mod measure;
mod panning;
mod runs;
mod simulator;
mod sphere;
