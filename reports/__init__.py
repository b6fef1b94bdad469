"""Pages, figures and tables. They are drawn from summaries, and compute no result themselves."""
