tomoflow_sdk::export_plugin!(tomoflow_reflection::plugin);
