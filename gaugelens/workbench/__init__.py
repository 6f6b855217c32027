"""The workbench in the browser: a local server over the pipelines, and the page in `static`."""
