//! The inverse-theory toolbox: solvers, regularisers and appraisal, driven as a user would.

mod appraisal;
mod reflectivity;
mod regularisers;
mod solvers;
mod steering;
