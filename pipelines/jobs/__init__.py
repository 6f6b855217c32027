"""Job files, laboratory files, tables of readings and records."""
