"""Text tables of residuals and of pulsars, however they were saved."""
