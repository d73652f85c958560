tomoflow_sdk::export_plugin!(tomoflow_steering::plugin);
