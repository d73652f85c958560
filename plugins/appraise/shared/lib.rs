tomoflow_sdk::export_plugin!(tomoflow_appraise::plugin);
