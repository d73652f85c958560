tomoflow_sdk::export_plugin!(tomoflow_regularise::plugin);
