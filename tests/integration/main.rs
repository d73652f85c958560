//! The tests that drive the binary as a user would. They are one program, which builds sooner than many.

mod anomaly;
mod c_plugins;
mod cache;
mod cluster;
mod commands;
mod crashes;
mod first_breaks;
mod flows;
mod formats;
mod migration;
mod moveout;
mod papers;
mod picking;
mod plugin_check;
mod plugins;
mod programs;
mod quality;
mod records;
mod reflection;
mod repeats;
mod scaffold;
mod shared_libraries;
mod support;
mod tau;
mod tomography;
mod toolbox;
