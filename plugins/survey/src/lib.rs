use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("survey", env!("CARGO_PKG_VERSION"))
}
