import benchbed

readings = benchbed.dataset("gaussian-field").observations
model = benchbed.estimator("shepard", radius=20_000)
model.fit(readings)
print(model.predict(readings, benchbed.Query(xy=[[5000, 5000]], leads=[0])).mean)
