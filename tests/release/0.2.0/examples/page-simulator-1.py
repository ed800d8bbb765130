import matplotlib.pyplot as plt

import benchbed

sky = benchbed.dataset("cloud-simulator", hours=0.5, seed=1)
readings = sky.observations
figure, panels = plt.subplots(2, figsize=(8, 4), sharex=True, layout="constrained")
for axes, minutes in zip(panels, (0, 2), strict=True):
    frame = sky.truth(sky.grid, readings.times[0] + 60 * minutes).reshape(50, 250)
    image = axes.imshow(frame, origin="lower", extent=(0, 5000, 0, 1000), cmap="Greys", vmin=0, vmax=1)
    axes.plot(*readings.xy.T, ".", color="tab:orange", markersize=3, clip_on=False)
    axes.set(title=f"After {minutes} minutes", ylabel="North (m)")
panels[1].set_xlabel("East (m)")
figure.colorbar(image, ax=panels, label="Cloud factor", shrink=0.8)
figure.savefig("simulator.png")
