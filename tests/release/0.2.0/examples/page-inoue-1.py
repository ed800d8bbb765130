import benchbed

readings = benchbed.dataset("gaussian-field").observations
model = benchbed.estimator("inoue")
model.fit(readings)
forecast = model.predict(readings, benchbed.Query(xy=[[5000, 5000]], leads=[0, 120]))
print(model.velocity_, model.covariance_, forecast.mean, forecast.std)
