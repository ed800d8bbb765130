import benchbed

readings = benchbed.dataset("cloud-simulator", hours=0.5, size=[1000, 600]).observations
model = benchbed.estimator("polys")
model.fit(readings)
forecast = model.predict(readings, benchbed.Query(xy=[[700, 500]], leads=[0, 60]))
print(forecast.mean, model.diagnostics_["indefinite systems"])
