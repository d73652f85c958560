tomoflow_sdk::export_plugin!(tomoflow_moveout::plugin);
