tomoflow_sdk::export_plugin!(tomoflow_check::plugin);
