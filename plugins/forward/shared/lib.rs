tomoflow_sdk::export_plugin!(tomoflow_forward::plugin);
