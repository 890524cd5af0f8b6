"""The F-statistic and the searches that maximise it."""
