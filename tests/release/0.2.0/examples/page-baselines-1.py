import benchbed

readings = benchbed.dataset("gaussian-field").observations
model = benchbed.estimator("cloud-persistence")
model.fit(readings)
forecast = model.predict(readings, benchbed.Query(xy=[[5000, 5000]], leads=[0, 120]))
print(model.velocity_, forecast.mean)
import matplotlib.pyplot as plt

sky = benchbed.dataset("gaussian-field", steps=240)
readings = sky.observations
maps = {"the true sky": sky.truth(sky.grid, readings.times[-1])}
for name in ("nearest", "idw", "shepard", "ordinary-kriging", "inoue"):
    model = benchbed.estimator(name)
    model.fit(readings)
    maps[name] = model.predict(readings, benchbed.Query(sky.grid, leads=[0])).mean[0]

figure, panels = plt.subplots(2, 3, figsize=(8, 5), sharex=True, sharey=True, layout="constrained")
for panel, (name, values) in zip(panels.flat, maps.items(), strict=True):
    colours = panel.tripcolor(*sky.grid.T / 1000, values, shading="gouraud", vmin=0.4, vmax=0.8)
    panel.plot(*readings.xy.T / 1000, "k.")
    panel.set(title=name, aspect="equal")
figure.colorbar(colours, ax=panels, label="clearness index")
figure.supxlabel("km")
figure.savefig("maps.png", dpi=90)
