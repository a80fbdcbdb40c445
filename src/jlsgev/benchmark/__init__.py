"""The benchmark: time, memory and error of the engines and their baselines, on synthetic data."""
