"""The load generator behind `sandbook load` and the FIX benchmark."""
