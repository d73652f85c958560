tomoflow_sdk::export_plugin!(tomoflow_traces::plugin);
