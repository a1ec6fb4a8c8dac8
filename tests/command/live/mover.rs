//! A live source that moves.
