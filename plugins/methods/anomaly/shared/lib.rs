tomoflow_sdk::export_plugin!(tomoflow_anomaly::plugin);
