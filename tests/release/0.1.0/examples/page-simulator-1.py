import benchbed

sky = benchbed.dataset("cloud-simulator", hours=0.5, seed=1)
readings = sky.observations
frame = sky.truth(sky.grid, readings.times[-1]).reshape(50, 250)
print(readings.values.shape, frame.mean(), sky.facts["velocity"])
