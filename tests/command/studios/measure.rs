//! Loudspeakers' roles and bands.
