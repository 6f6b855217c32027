"""Numbers to results: budgets, rounding and one module per document. Internal: the public API is `gaugelens`."""
