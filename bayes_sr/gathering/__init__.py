"""Any mix of results, sorted by stock and told apart by name, for the plots and the report."""
