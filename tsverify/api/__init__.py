"""The layer that joins the model, the bounds, the checks and the reports."""
