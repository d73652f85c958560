tomoflow_sdk::export_plugin!(tomoflow_picking::plugin);
