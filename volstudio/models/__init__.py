"""Surfaces, fits and the model registry, with a folder per model family."""
