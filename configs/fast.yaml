# FAST, as the Chinese PTA times it. For: pta-ringdown forecast --config configs/fast.yaml
# The positions and distances are those of the synthetic catalog. To use real ones, set catalog.file.
catalog:
  dec_deg: [-14, 66]     # within 40 degrees of the zenith, at a latitude of 25.7 degrees
array:
  pulsars: 35            # of 57, so many reach about 100 ns (Tao, Wang & Mohanty 2025, Sec. I)
  sigma_s: 1.0e-7
noise:
  timing_model: true
  background_log10_amplitude: -14.62  # NANOGrav's 15-year value (Agazie et al. 2023)
schedule:
  duration_yr: 10        # our choice
  cadence_days: 14       # the usual cadence of timing arrays, which that paper assumes too
