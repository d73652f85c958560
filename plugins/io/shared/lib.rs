tomoflow_sdk::export_plugin!(tomoflow_io::plugin);
