import benchbed

readings = benchbed.dataset("gaussian-field").observations
model = benchbed.estimator("drift")
model.fit(readings)
forecast = model.predict(readings, benchbed.Query(xy=[[5000, 5000]], leads=[0, 120]))
print(model.velocity_, forecast.mean, forecast.quantiles[0.05], forecast.samples.shape)
