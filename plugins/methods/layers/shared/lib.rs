tomoflow_sdk::export_plugin!(tomoflow_layers::plugin);
