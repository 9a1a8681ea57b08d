"""Many runs as one dataset, on this machine's cores or on a cluster."""
