tomoflow_sdk::export_plugin!(tomoflow_downhole::plugin);
