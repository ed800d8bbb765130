"""Built-in plugins. Reach them through `benchbed.estimator`; the modules here are private."""
