tomoflow_sdk::export_plugin!(tomoflow_model::plugin);
