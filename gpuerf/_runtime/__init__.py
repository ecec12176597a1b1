"""What a call runs on: settings, devices, threads, the compiled module and the headers."""
