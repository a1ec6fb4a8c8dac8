//! Live sound, on any headphones, for as long as it lasts.

mod bridge;
mod cards;
mod desktop;
mod input;
mod mover;
mod offline;
mod realtime;
mod speed;
mod stream;
