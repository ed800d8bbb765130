"""Space-time ordinary kriging from the readings upwind of each target, under any variogram.

This is the procedure of García Martín et al. 2024, §2, which `wind-stv` and `polys` share. Each brings
its own variogram model, and the fit of that model.

training: the record and the wind that a variogram is fitted on.
experimental_variogram, variogram_fit: semivariances by separation and lag, and a model fitted to them.
neighbourhood: the readings that may inform a target.
estimator: the procedure as published.
refined, cross_validation: the same with our refinements.
"""
