tomoflow_sdk::export_plugin!(tomoflow_lapse::plugin);
