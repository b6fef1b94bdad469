"""Numbers, tables, figures and HTML, for any page."""
