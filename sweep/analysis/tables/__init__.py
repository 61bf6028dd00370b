"""The values themselves: queries, summaries and exports."""
