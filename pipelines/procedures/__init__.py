"""The calibration procedures: each turns a job into results."""
