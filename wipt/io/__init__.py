"""Channel files in; summaries and result files out."""
