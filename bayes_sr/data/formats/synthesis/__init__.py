"""The Report.sso of Stock Synthesis."""
