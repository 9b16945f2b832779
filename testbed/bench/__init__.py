"""Many runs: the experiments, their store, the cluster, and the rival schemes."""
