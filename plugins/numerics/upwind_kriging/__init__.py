"""Space-time ordinary kriging from the readings upwind of each target, under any variogram.

This is the procedure of García Martín et al. 2024, §2, which `wind-stv` and `polys` share. Each of them adds
its own variogram model and nothing else.

training: the record and the wind that a variogram is fitted on.
experimental_variogram, variogram_fit: semivariances by separation and lag, and a model fitted to them.
cross_validation: the model refined by its kriging errors on the history.
neighbourhood: the readings that may inform a target.
estimator: fitting and prediction.
"""
