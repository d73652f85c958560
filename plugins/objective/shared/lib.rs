tomoflow_sdk::export_plugin!(tomoflow_objective::plugin);
