"""The calls that give a result per draw."""
