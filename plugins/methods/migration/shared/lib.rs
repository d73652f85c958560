tomoflow_sdk::export_plugin!(tomoflow_migration::plugin);
