import benchbed

plant = benchbed.dataset("simulated-plant", hours=0.1).observations
sde = benchbed.estimator("coupled-sde", samples=100)
sde.fit(plant)
forecast = sde.predict(plant, benchbed.Query(plant.xy, leads=[5, 30, 60]))
total_output = forecast.samples.sum(axis=2)  # (100 trajectories, 3 leads)
print(sde.velocity_, sde.theta_, total_output.std(axis=0))
