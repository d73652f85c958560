tomoflow_sdk::export_plugin!(tomoflow_solve::plugin);
