"""Running the notebooks with papermill: for the figures, for JupyterLab, and in sweeps."""
