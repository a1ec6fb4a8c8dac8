//! Headphones on a second card.
