"""What users take away: spreadsheets, figures and self-contained pages."""
