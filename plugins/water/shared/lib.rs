tomoflow_sdk::export_plugin!(tomoflow_water::plugin);
