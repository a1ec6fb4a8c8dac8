//! Results as text, HTML pages and plots.
//!
//! Everything here draws data that the domain has computed. Nothing here measures, plays or reads
//! options.

pub mod comparison_page;
pub mod cues_page;
pub mod dataset_page;
mod dataset_tables;
pub mod demo_plot;
pub mod equaliser_plot;
pub mod experiment_page;
pub mod field_page;
mod floor_plan;
pub mod folder_page;
mod folder_tables;
pub mod html;
mod labels;
pub mod latency_plot;
mod layout_charts;
pub mod localisation_page;
pub mod plot;
mod prediction_tables;
mod series_chart;
pub mod text;
