"""Results as people read them: tables, spreadsheets and pictures."""
