tomoflow_sdk::export_plugin!(tomoflow_survey::plugin);
