tomoflow_sdk::export_plugin!(tomoflow_report::plugin);
