import benchbed

readings = benchbed.dataset("gaussian-field").observations
model = benchbed.estimator("ordinary-kriging")
model.fit(readings)
estimate = model.predict(readings, benchbed.Query(xy=[[5000, 5000]], leads=[0]))
print(model.model_, model.sill_, model.length_, model.nugget_, estimate.mean, estimate.std)
