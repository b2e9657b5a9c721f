"""What every page shares: forms, lists, charts, labels and exports."""
