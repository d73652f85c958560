tomoflow_sdk::export_plugin!(tomoflow_waveform::plugin);
