import benchbed

readings = benchbed.dataset("cloud-simulator", hours=0.5, size=[1000, 600]).observations
model = benchbed.estimator("wind-stv", max_age=300, radius=220, neighbours=40)
model.fit(readings)
forecast = model.predict(readings, benchbed.Query(xy=[[700, 500]], leads=[0, 60]))
print(model.velocity_, model.variogram_, forecast.mean, forecast.std)
