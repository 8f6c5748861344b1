"""The calls that give a whole region of one draw."""
