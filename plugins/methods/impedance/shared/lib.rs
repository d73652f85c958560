tomoflow_sdk::export_plugin!(tomoflow_impedance::plugin);
