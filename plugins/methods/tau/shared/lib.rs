tomoflow_sdk::export_plugin!(tomoflow_tau::plugin);
