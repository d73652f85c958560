//! Dense algebra and the small numerical methods that plugins share.

pub mod contour;
pub mod correlation;
pub mod dense;
pub mod filter;
pub mod fista;
pub mod fourier;
pub mod interpolate;
pub mod lanes;
pub mod nonnegative;
pub mod plane_wave;
pub mod problem;
pub mod robust;
pub mod smoother;
pub mod sort;
pub mod taper;
pub mod traces;
pub mod vector;
pub mod wavelet;
