"""Statistics, figures and tables of a study."""
