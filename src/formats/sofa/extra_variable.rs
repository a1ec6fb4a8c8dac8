//! What aurig notes about each take or response of a dataset.

/// A variable that aurig adds to those of the convention, such as the signal-to-noise ratios.
pub struct ExtraVariable {
    /// SOFA allows no underscore in the name.
    pub name: String,
    /// One letter for each axis, such as `MRE`.
    pub dimensions: String,
    /// This is written as the variable's `Description`.
    pub description: String,
    pub values: Vec<f64>,
}
