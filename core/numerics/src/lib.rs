//! Dense algebra and the small numerical methods that plugins share.

pub mod correlation;
pub mod dense;
pub mod problem;
pub mod robust;
pub mod smoother;
pub mod vector;
