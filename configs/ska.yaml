# The SKA, as Tao, Wang & Mohanty (2025) hope for it. For: pta-ringdown forecast --config configs/ska.yaml
# The positions and distances are those of the synthetic catalog. To use real ones, set catalog.file.
catalog:
  dec_deg: [-90, 44]     # 15 degrees above the horizon, at SKA-Mid's latitude of -30.7 degrees
array:
  pulsars: 1000          # these two are that paper's; arXiv 2604.20975 takes 130 pulsars at 50 or 300 ns
  sigma_s: 1.0e-7
noise:
  timing_model: true
  background_log10_amplitude: -14.62  # NANOGrav's 15-year value (Agazie et al. 2023)
schedule:
  duration_yr: 10        # as in arXiv 2604.20975
  cadence_days: 14       # as in Tao, Wang & Mohanty
