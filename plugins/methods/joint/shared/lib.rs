tomoflow_sdk::export_plugin!(tomoflow_joint::plugin);
