tomoflow_sdk::export_plugin!(tomoflow_refractor::plugin);
