"""Reading case files and fetching the published data sets."""
