tomoflow_sdk::export_plugin!(tomoflow_wave::plugin);
