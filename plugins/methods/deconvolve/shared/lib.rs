tomoflow_sdk::export_plugin!(tomoflow_deconvolve::plugin);
