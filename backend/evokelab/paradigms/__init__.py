"""One module per family of experiments: its parameters, its trials and its report."""
