import benchbed

readings = benchbed.dataset("gaussian-field").observations
model = benchbed.estimator("cloud-persistence")
model.fit(readings)
forecast = model.predict(readings, benchbed.Query(xy=[[5000, 5000]], leads=[0, 120]))
print(model.velocity_, forecast.mean)
