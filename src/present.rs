//! Results as text, HTML pages and plots. Nothing here measures or plays.

pub mod comparison_page;
pub mod dataset_page;
pub mod demo_plot;
pub mod equaliser_plot;
pub mod html;
pub mod latency_plot;
pub mod localisation_page;
pub mod plot;
pub mod text;
