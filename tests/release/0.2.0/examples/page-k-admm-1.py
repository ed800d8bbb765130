import benchbed

grid = benchbed.dataset("low-inertia-grid", duration=20).observations
inputs = grid.covariates["input"]
past = benchbed.Observations(grid.xy, grid.times[:-40], grid.values[:-40], {"input": inputs[:-40]})

model = benchbed.estimator("k-admm")
model.fit(past)
forecast = model.predict(past, benchbed.Query(grid.xy, [0.2, 0.8], {"input_path": inputs[-40:]}))
print(forecast.mean, forecast.std, model.diagnostics_)
