import benchbed

sky = benchbed.dataset("gaussian-field", seed=1, steps=120, velocity=[20, 5])
print(sky.observations.values.shape, sky.facts["velocity"])
true_map = sky.truth(sky.grid, 600.0)  # any points, at any time
